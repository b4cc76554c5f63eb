"""A parent domain's key, for MAIL-SIGN and the command. test_milter_senders.py has the milter."""
import json

from support.keys import make_key, write_secret
from support.milter import letter

CRON = letter(author=b"www-data@web1.example.org")
OPEN = ('listeners = ( { protocol = "line"; address = "unix:line.sock"; sign = true; '
        'mail = true; } );')


def test_the_command_signs_for_subdomains_when_told(cbind, folder):
    sign = ["mail", "sign", "--key-file", "s1.key"]
    plain = cbind(*sign, stdin=CRON)
    assert (plain.returncode, plain.stdout) == (1, CRON) and b"--subdomains" in plain.stderr
    signed = cbind(*sign, "--subdomains", stdin=CRON).stdout
    result = json.loads(cbind("mail", "verify", "--trust", "s1.pub", "--json", stdin=signed).stdout)
    assert (result["verdict"], result["signer"]) == ("pass", "example.org")
    remote = cbind("mail", "sign", "--connect", "line.sock", "--subdomains", stdin=CRON)
    assert b"does not go with --connect" in remote.stderr


def test_a_top_level_domain_signs_for_nobody_below_it(cbind, folder):
    make_key(folder, signer="org", prefix="org")
    run = cbind("mail", "sign", "--key-file", "org.key", "--subdomains", stdin=letter())
    assert run.stdout == letter() and b"no-key" in run.stderr


def test_only_marked_keys_that_are_not_revoked_sign_for_subdomains(start, folder):
    for name in "s2", "s3":
        make_key(folder, name)
    daemon = start(OPEN + """keys = ( { file = "s1.key"; }, { file = "s2.key"; subdomains = true; },
                                      { file = "s3.key"; subdomains = true; } );
        trust = ( { signer = "example.org"; name = "s2"; revoked = true; } );""")
    assert daemon.ask("MAIL-SIGN", letter()).result["key"] == "s1"
    assert daemon.ask("MAIL-SIGN", CRON).result["key"] == "s3"
    assert [daemon.ask("MAIL-SIGN", CRON, key=name).result["reason"]
            for name in ("s1", "s2", "s3")] == ["no-key", "no-key", "ok"]
    line = daemon.wait_events("request", 3)[2]
    assert (line["reason"], line["domain"]) == ("no-key", "web1.example.org")
    assert daemon.ask("SIGN", b"text", signer="web1.example.org").result["error"] == "no-key"


def test_a_parents_key_needs_the_right_to_sign_as_the_parent(start, cbind, folder):
    clients = []
    for signer in "example.org", "web1.example.org":
        write_secret(folder / signer, f"0123456789abcdef-{signer}".encode())
        clients.append(f'{{ name = "{signer}"; token_file = "{signer}"; mail = true; '
                       f'signers = [ "{signer}" ]; }}')
    start(f"""listeners = ( {{ protocol = "line"; address = "unix:line.sock"; }} );
        keys = ( {{ file = "s1.key"; subdomains = true; }} );
        clients = ( {", ".join(clients)} );""")
    sign = ["mail", "sign", "--connect", "unix:line.sock", "--token-file"]
    assert cbind(*sign, "example.org", stdin=CRON).returncode == 0
    refused = cbind(*sign, "web1.example.org", stdin=CRON)
    assert not refused.stdout and b"may not sign mail as example.org" in refused.stderr
