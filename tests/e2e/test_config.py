"""What `cbindd -n` takes, and how it explains what it refuses."""
import re
import subprocess

import pytest

from support.daemon import KEYS, LINE
from support.keys import make_key, write_secret
from support.paths import CBINDD, SOURCE, VECTORS
from support.tls import Authority

GOOD = KEYS + LINE


def run(*arguments, **options):
    return subprocess.run([CBINDD, *arguments], capture_output=True, text=True, timeout=120,
                          **options)


@pytest.fixture
def check(folder):
    def check_config(text):
        path = folder / "test.conf"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return run("-n", "-c", path, cwd="/")
    return check_config


def listener(settings):
    return f"listeners = ( {{ {settings} }} );"


@pytest.mark.parametrize("text", [
    GOOD,
    "\ufeff" + GOOD,
    GOOD.replace("\n", "\r\n"),
    ("# first\n" + GOOD).replace("\n", "\r"),
    GOOD + "# last, with no line end",
    GOOD + '// a " and a /* in a comment\n/* and " here\n*/',
    GOOD.encode("utf-16"),
    GOOD.encode() + b"# caf\xe9\n",
    GOOD + 'dns = { servers = [ "127.0.0.1", ]; }; trust = ( { file = "s1.pub"; }, );',
    GOOD + 'limits = { text = "5G"; mail = "10 MiB"; block = 4096; memory = 5000000000L; };',
])
def test_files_as_people_save_them(check, folder, text):
    done = check(text)
    assert (done.returncode, done.stderr) == (0, "") and "OK, with 1 key" in done.stdout
    assert not (folder / "line.sock").exists()


@pytest.mark.parametrize("text, expected", [
    ("wrokers = 2;", 'unknown setting "wrokers"; did you mean "workers"?'),
    ('limits = { txet = "1M"; };', 'did you mean "text"?'),
    ('log = { level = "warn"; };', 'did you mean "warning"?'),
    ("log = { level = 3; };", '"level" must be one of "debug"'),
    ('workers = "2";', "whole number"),
    ("workers = 2.5;", "whole number"),
    ("workers = -1;", "from 0 to 256"),
    ("workers = 257;", "from 0 to 256"),
    ("workers = 010;", "cannot start with 0"),
    ("limits = { text = 5000000000; };", "too large"),
    ("limits = { text = 0x100000001; };", "too large"),
    ("workers = 4294967297L;", "from 0 to 256"),
    ("limits = { text = 64M; };", "in quotes"),
    ('limits = { text = "64X"; };', "a size"),
    ('limits = { text = "99999999999999G"; };', "a size"),
    ("limits = { text = 0; };", "from 1 to"),
    ("limits = 5;", "a group"),
    ("dns = { enable = 1; };", "true or false"),
    ('dns = { servers = [ "127.0.0.1" "::1" ]; };', "comma missing"),
    ('dns = { servers = "127.0.0.1"; };', "a list of strings"),
    ("/* open\nworkers = 1;", "never closed with */"),
    ('workers = 1;"\nidle_exit = 1;"', "quote on this line is never closed"),
    ("user = \u201cnobody\u201d;", "plain double quotes"),
    ('user = "root\\x00x";', "\\x00"),
    ('@include "other.conf"', "@include"),
    ("workers = 1; workers = 2;", "duplicate"),
    ("workers = ;", "syntax error"),
    ('user = "nobody" = ;', "syntax error"),
    ('user "nobody";', "syntax error"),
    ('user = "no-such-user-here";', "no user"),
    ('trust = { file = "s1.pub"; };', "a list of groups"),
    ('trust = ( { file = "gone.pub"; } );', "gone.pub: cannot open it"),
    ('trust = ( { signer = "example.net"; } );', '"file" is missing'),
    ('trust = ( { credential = "k"; } );', "CREDENTIALS_DIRECTORY"),
    ('clients = ( { name = "a"; signers = [ "example.org" ]; } );', "exactly one of"),
    ('clients = ( { name = "a"; user = "0"; } );', '"signers" is missing'),
    ('clients = ( { name = "a"; user = "0"; signers = [ "Example.org" ]; } );', "lower case"),
])
def test_a_mistake_is_named_with_its_line(check, folder, text, expected):
    done = check(GOOD + text)
    assert done.returncode == 1
    assert done.stderr.startswith(f"cbindd: {folder}/test.conf:3: ") and expected in done.stderr


@pytest.mark.parametrize("settings, expected", [
    ('protocol = "line"; adress = "unix:a";', 'did you mean "address"?'),
    ('protocol = "line"; address = "a.sock";', "unix:PATH"),
    ('protocol = "line"; address = "tcp:127.0.0.1:70000";', "port"),
    ('protocol = "line"; address = "tcp:::1:80";', "brackets"),
    ('protocol = "line"; address = "tcp:example.org:80";', "numeric"),
    (f'protocol = "line"; address = "unix:{"a" * 110}";', "at most 107 bytes"),
    ('protocol = "line"; address = "unix:a"; mode = 0660;', '"0660"'),
    ('protocol = "line"; address = "unix:a"; mode = "0668";', "octal"),
    ('protocol = "line"; address = "tcp:127.0.0.1:1"; mode = "0660";', "for unix:"),
    ('protocol = "line"; address = "unix:a"; signers = [ "example.org" ];', "needs sign = true"),
    ('protocol = "line"; address = "unix:a"; mail = true;', '"mail" needs sign = true'),
    ('protocol = "line"; address = "tcp:0.0.0.0:1"; sign = true;', "beyond loopback"),
    ('protocol = "line"; address = "tcp:[::]:1"; sign = true;', "beyond loopback"),
    ('protocol = "http"; address = "tcp:127.0.0.1:1"; sign = true;', "web page"),
    ('protocol = "milter"; address = "tcp:127.0.0.1:1";', "networks"),
    ('protocol = "line"; address = "tcp:127.0.0.1:1"; networks = [ "::/129" ];', "not a network"),
])
def test_listener_mistakes(check, settings, expected):
    done = check(listener(settings))
    assert done.returncode == 1 and "test.conf:1: " in done.stderr and expected in done.stderr


@pytest.mark.parametrize("count, accepted", [(0, False), (64, True), (65, False)])
def test_number_of_listeners(check, count, accepted):
    entries = ",".join(f'{{ protocol = "line"; address = "unix:{n}"; }}' for n in range(count))
    done = check(f"listeners = ( {entries} );")
    assert (done.returncode == 0) == accepted and accepted != ("1 to 64" in done.stderr)


def test_size_of_the_file(check):
    padding = ("#" * 1023 + "\n") * (16 * 1024)
    assert check((GOOD + padding)[:16 * 2**20]).returncode == 0
    assert "larger than the limit" in check((GOOD + padding)[:16 * 2**20 + 1]).stderr


def test_utf16_without_a_mark_is_named(check):
    assert "UTF-16" in check(GOOD.encode("utf-16-le")).stderr


@pytest.mark.parametrize("mode", [0o644, 0o604, 0o620])
def test_a_readable_private_key_is_refused_with_the_remedy(check, folder, mode):
    (folder / "s1.key").chmod(mode)
    done = check(GOOD)
    assert done.returncode == 1 and f"chmod 600 '{folder}/s1.key'" in done.stderr


def test_two_keys_under_one_name_are_refused(check, folder):
    make_key(folder, prefix="other")
    done = check(GOOD + 'trust = ( { file = "other.pub"; } );')
    assert done.returncode == 1 and "test.conf:3:" in done.stderr and "s1" in done.stderr


@pytest.mark.parametrize("token, expected", [
    (b"x" * 1024, "OK"), (b"x" * 1025, "1 to 1024"), (b"\n", "1 to 1024"),
    (b"one-token\nanother-token\n", "one word"), (b"short", "weak-token")])
def test_token_files(check, folder, token, expected):
    write_secret(folder / "a.token", token)
    done = check(GOOD + 'clients = ( { name = "a"; token_file = "a.token"; signers = []; } );')
    assert expected in done.stdout + done.stderr


MILTER = 'protocol = "milter"; address = "unix:m.sock";'
TWO_DOMAINS = 'keys = ( { file = "s1.key"; }, { file = "other.key"; } );'


@pytest.mark.parametrize("keys, settings, mail, expected", [
    (TWO_DOMAINS, MILTER, "", ["login_domain"]),
    (TWO_DOMAINS, MILTER, 'login_check = "domain";', ["login_domain", "login_check"]),
    (TWO_DOMAINS, MILTER, 'login_check = "domain"; login_domain = "example.org";', ["login_check"]),
    (TWO_DOMAINS, MILTER, 'login_check = "any";', ["login_check"]),
    (TWO_DOMAINS, MILTER, 'login_domain = "example.org";', ["login_check"]),
    (TWO_DOMAINS, MILTER, 'login_check = "listed";', []),
    (TWO_DOMAINS, MILTER + 'signers = [ "example.org" ];', "", []),
    (TWO_DOMAINS, MILTER + "sign = true;", "", []),
    (TWO_DOMAINS, MILTER.replace("milter", "line"), "", []),
    (TWO_DOMAINS.replace('r.key";', 'r.key"; revoked = true;'), MILTER, "", []),
    (TWO_DOMAINS.replace("other", "s2"), MILTER, "", []),
    (KEYS + 'trust = ( { file = "other.pub"; } );', MILTER, "", []),
])
def test_logins_that_can_sign_across_domains_get_a_warning(check, folder, keys, settings, mail,
                                                           expected):
    make_key(folder, signer="customer.example", prefix="other")
    make_key(folder, "s2")
    done = check(f"{keys} {listener(settings)} mail = {{ {mail} }};")
    assert done.returncode == 0 and "OK, with" in done.stdout
    assert re.findall(r"event=unsafe-logins setting=mail\.(\w+)", done.stderr) == expected


@pytest.mark.parametrize("mail, expected", [
    ('login_check = "listed";', ["no-logins"]),
    ('login_check = "listed"; logins = ( { login = "a"; addresses = [ "a@example.org" ]; } );', []),
    ('internal_networks = [ "10.0.0.0/8", "128.0.0.0/1", "2001:db8::/32" ];', []),
    ('internal_networks = [ "127.0.0.2", "::1", "0.0.0.0/0", "::/0", "::ffff:127.0.0.0/104" ];',
     ["unsafe-networks"] * 5)])
def test_mail_settings_that_sign_too_much_or_nothing_get_a_warning(check, mail, expected):
    done = check(f"{KEYS} {listener(MILTER)} mail = {{ {mail} }};")
    assert done.returncode == 0 and re.findall(r"event=(\S+)", done.stderr) == expected


def test_the_warning_about_logins_comes_at_start_and_at_each_reload(start, folder):
    make_key(folder, signer="customer.example", prefix="other")
    config = TWO_DOMAINS + listener(MILTER)
    daemon = start(config)
    assert [line["level"] for line in daemon.events("unsafe-logins")] == ["warning"]
    assert daemon.reload()["result"] == "ok"
    assert daemon.reload(config + 'mail = { login_check = "listed"; };')["result"] == "ok"
    assert len(daemon.events("unsafe-logins")) == 2


def test_a_folder_with_spaces_and_accents(folder):
    inner = folder / "mes cl\u00e9s"
    inner.mkdir()
    make_key(inner)
    (inner / "a.conf").write_text(GOOD)
    assert run("-n", "-c", f"{inner.name}/a.conf", cwd=folder).returncode == 0


def test_the_shipped_file_is_valid_and_signs_for_nobody():
    path = SOURCE / "etc/cbindd.conf"
    assert "OK, with 0 keys" in run("-n", "-c", path).stdout
    assert not re.search(r"sign|clients", re.sub(r"#.*", "", path.read_text()))


@pytest.mark.parametrize("path", sorted(VECTORS.glob("config/*.conf")), ids=lambda path: path.name)
def test_the_files_of_earlier_releases_load(check, folder, monkeypatch, path):
    Authority(folder).issue("localhost")
    for name in "blog", "shop":
        write_secret(folder / f"{name}.token", name.encode() * 8)
    (folder / "trusted").mkdir()
    make_key(folder / "trusted", "k8", "example.net")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    done = check(path.read_bytes())
    assert done.stderr == "" and "OK, with 3 keys" in done.stdout


def test_the_manual_lists_exactly_the_settings():
    manual = (SOURCE / "doc/man/cbindd.conf.5").read_text()
    items = re.findall(r"^\.It Ic (.*)", manual, re.MULTILINE)
    documented = {name for item in items for name in item.split(" Ar ")[0].split(" , ")}
    assert documented == set(run("--list-settings").stdout.split())


def test_usage():
    assert "Example" in run("--help").stdout
    assert re.fullmatch(r"cbindd \d+\.\d+\.\d+\n", run("--version").stdout)
    assert run("stray").returncode == 2
    assert "cannot open it" in run("-c", "/nonexistent/cbindd.conf").stderr
