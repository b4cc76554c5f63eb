"""Every file in doc/examples, run against the real daemon."""
import json
import os
import socket
import subprocess
import sys

import pytest

from support.daemon import free_port, wait_for
from support.keys import write_secret
from support.paths import SOURCE, peer
from support.web import Web

EXAMPLES = SOURCE / "doc" / "examples"
TOKEN = "the-blog-token-0123456789"

NGINX_MAIN = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include site.conf;
}
"""


@pytest.fixture
def port(start, folder):
    port = free_port()
    write_secret(folder / "blog.token", TOKEN.encode())
    start((EXAMPLES / "sidecar.conf").read_text().replace("8470", str(port)))
    return port


@pytest.fixture
def run(port, folder):
    def run_example(program, name, *arguments, url=f"http://127.0.0.1:{port}", token=TOKEN):
        # An environment of its own, so that no proxy setting applies.
        environment = {"PATH": os.environ["PATH"], "CBIND_URL": url, "CBIND_TOKEN": token}
        return subprocess.run([program, EXAMPLES / name, *arguments], env=environment, cwd=folder,
                              stdout=subprocess.PIPE, timeout=60, check=True).stdout
    return run_example


@pytest.fixture
def nginx(port, folder):
    front = free_port()
    site = (EXAMPLES / "nginx.conf").read_text()
    (folder / "site.conf").write_text(
        site.replace(":8080;", f":{front};").replace(":8470;", f":{port};"))
    (folder / "nginx.conf").write_text(NGINX_MAIN)

    def is_listening():
        assert process.poll() is None
        with socket.socket() as sock:
            return sock.connect_ex(("127.0.0.1", front)) == 0

    command = [peer("nginx"), "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            wait_for(is_listening, "nginx")
            yield front
        finally:
            process.terminate()


def test_curl(run):
    peer("curl")
    assert json.loads(run("sh", "curl.sh"))["verdict"] == "pass"
    with pytest.raises(subprocess.CalledProcessError):
        run("sh", "curl.sh", token="not-the-token-0123456789")


def test_python(run):
    assert run(sys.executable, "sign_and_verify.py") == b"pass\n"


def test_node(run):
    assert run(peer("node"), "sign_and_verify.mjs") == b"pass\n"


def test_text_from_a_model_keeps_its_mark_and_its_address(run):
    assert run(sys.executable, "ai_generated.py").decode().splitlines() == [
        "as published: pass, written by a model",
        "copied elsewhere: fail wrong-context",
        "mark removed: fail bad-signature"]


def test_manifest_comes_back_byte_for_byte(run, folder):
    peer("curl")
    manifest = bytes(range(256)) * 9
    (folder / "an article.txt").write_bytes(b"An article.\n")
    (folder / "manifest").write_bytes(manifest)
    assert run("sh", "manifest.sh", "an article.txt", "manifest", "bound.txt") == manifest
    assert (folder / "bound.txt").read_bytes().startswith(
        b"An article.\n\n\n-----BEGIN CONTENT BINDING-----\nType: application/c2pa\n")


def test_nginx_in_front(run, nginx):
    url = f"http://127.0.0.1:{nginx}/cbind"
    text = b"A line of a long text.\n" * 100_000
    with Web(("127.0.0.1", nginx)) as web:
        signed = web.request("POST", "/cbind/v1/sign", text, token=TOKEN)
        assert signed.status == 200 and signed.body.startswith(text)
        # nginx uses its connection again, where the last token must count no more.
        assert web.request("POST", "/cbind/v1/sign", b"text").status == 401
        assert b"<title>" in web.get("/cbind/").body
        assert web.get("/cbind/page.js").status == 200
        assert web.get("/cbind/metrics").status == 404
        assert web.request("POST", "/cbind/v1/sign", text).status == 401
    assert run(sys.executable, "sign_and_verify.py", url=url) == b"pass\n"
