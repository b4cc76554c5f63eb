"""`make journeys`: Postfix, OpenDKIM and Mailman 3 carry the mail of doc/mail.md's table.

With CBIND_FREEZE=1 their output replaces that in journeys/, which test_mail_journeys.py reads.
"""
import contextlib
import os
import re
import shutil

from support import journeys
from support.journeys import FROZEN, JOURNEYS, LETTERS, LISTS, POSTS, SIGNINGS
from support.letters import Post
from support.mailman import Mailman
from support.milter import results
from support.paths import SOURCE
from support.postfix import Postfix
from test_milter_postfix import Site


def on_the_wire(message):
    return re.sub(rb"\r?\n", b"\r\n", message)


def sign_all(site, signing):
    """Label 1's letters are signed already, and get only DKIM's signature."""
    if signing == "label-1":
        return {path.stem: site.receive(on_the_wire(path.read_bytes()))
                for path in (FROZEN / "signed-0.1.0").iterdir()}
    settings = re.sub(r'carrier = "\w+";', "", site.daemon.config_path.read_text())
    settings = settings.replace("mail = {", f'mail = {{ carrier = "{signing}";')
    assert site.daemon.reload(settings)["result"] == "ok"
    sent = {name: site.send(on_the_wire(message)) for name, message in LETTERS.items()}
    reply = journeys.reply_to(sent["plain"].replace(b"\r\n", b"\n"))
    return {**sent, "reply": site.send(on_the_wire(reply))}


def test_the_real_programs_give_the_table(folder, cbind):
    made = folder / "made"
    for path in (folder / "list", *(made / signing for signing in SIGNINGS)):
        path.mkdir(parents=True)
    post = Post(cbind, folder)
    with contextlib.ExitStack() as stack:
        site = Site(folder, stack, dkim=True,
                    mail='logins = ( { login = "alice"; addresses = [ "@example.org" ]; } );')
        shutil.copy(folder / "keys" / "s1.pub", made)
        shutil.copy(FROZEN / "old.pub", made)
        (made / "dkim.txt").write_bytes(site.dkim_record + b"\n")
        list_host = Postfix(folder / "list", stack).start()
        mailman = Mailman(folder, stack, LISTS, list_host.ports["smtp"])
        for signing in SIGNINGS:
            messages = sign_all(site, signing)
            for name, letter in POSTS:
                mailman.post(name, messages[letter])
                (messages[f"{name}.{letter}"],) = list_host.delivered(seconds=120)
            for name, message in messages.items():
                (made / signing / f"{name}.eml").write_bytes(message.replace(b"\r\n", b"\n"))

        if os.environ.get("CBIND_FREEZE"):
            shutil.copytree(made, FROZEN, dirs_exist_ok=True)
        for signing in ("block", "header"):
            for name in JOURNEYS:
                message = journeys.arrived(made, signing, name)
                by_milter = [re.sub(r"\s+", " ", field)
                             for field in results(site.receive(on_the_wire(message)))]
                assert by_milter == [post.verify(message, *journeys.trust(made))["header"]], name
    table = journeys.table(made, post)
    print("\n" + table)
    assert table in (SOURCE / "doc" / "mail.md").read_text()
