"""What `./bootstrap run` does once it has built. tests/package runs it whole, from a clone."""
import re
import shutil
import socket
import subprocess
import urllib.request

import pytest

from support.demo import check_story, serving
from support.paths import BUILD, SOURCE, peer

DEMO = [SOURCE / "tools/demo", BUILD, "dev"]


def page_address(screen):
    return re.search(r"The page: +(\S+)", screen)[1]


@pytest.mark.parametrize("name", ["plain", "Zoë’s files", "deep-" * 30])
def test_it_tells_its_story_from_any_folder_and_cleans_up(folder, name):
    peer("curl")
    (folder / name).mkdir()
    with serving(DEMO, folder / name) as screen:
        check_story(screen)
        with urllib.request.urlopen(page_address(screen)) as page:
            assert page.headers.get_content_type() == "text/html"
    assert not (folder / name / "dev/line.sock").exists()


def test_a_port_in_use_gives_way_to_the_next(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with serving(DEMO, folder, port) as screen:
            assert f"Port {port} is in use" in screen
            assert f":{port}/" not in page_address(screen)


def test_the_key_and_token_are_private_and_last(folder):
    secrets = [folder / "dev/dev.key", folder / "dev/dev.token"]
    with serving(DEMO, folder):
        first = [path.read_bytes() for path in secrets]
    with serving(DEMO, folder):
        assert [path.read_bytes() for path in secrets] == first
    assert [path.stat().st_mode & 0o777 for path in secrets] == [0o600, 0o600]


def test_a_second_one_leaves_the_first_alone(folder):
    with serving(DEMO, folder) as screen:
        second = subprocess.run(DEMO, cwd=folder, capture_output=True, text=True, timeout=60)
        assert second.returncode == 1 and "already serving" in second.stderr
        check_story(screen)


def test_bootstrap_explains_a_folder_that_autotools_cannot_use(folder):
    copy = folder / "Ann's"
    shutil.copytree(SOURCE / "tools", copy / "tools")
    done = subprocess.run([shutil.copy(SOURCE / "bootstrap", copy), "build"], capture_output=True,
                          text=True, timeout=60)
    assert done.returncode == 1 and f"cannot build in {copy}" in done.stderr
