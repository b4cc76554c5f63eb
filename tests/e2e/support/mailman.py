"""A private Mailman 3. It uses loopback alone, and none of the system's settings."""
import os
import smtplib
import subprocess

from support.daemon import free_port, wait_for
from support.paths import peer
from support.postfix import end, is_listening

DOMAIN = "lists.example.net"
PROGRAMS = "/usr/lib/mailman3/bin"
HEADER = "Posted to the lunch list. Be kind.\n"
FOOTER = "-- \nTo leave the list, write to its owner.\n"

SETTINGS = """[mailman]
layout: test
[paths.test]
var_dir: {root}
bin_dir: {programs}
[mta]
incoming: mailman.mta.null.NullMTA
lmtp_host: 127.0.0.1
lmtp_port: {lmtp}
smtp_host: 127.0.0.1
smtp_port: {smtp}
"""

# The chain `accept` runs no rules, so the one for DMARC does not ask DNS.
CREATE = """
from mailman.core.initialize import initialize
initialize({settings!r})
from mailman.app.lifecycle import create_list
from mailman.config import config
from mailman.interfaces.archiver import ArchivePolicy
from mailman.interfaces.domain import IDomainManager
from mailman.interfaces.mailinglist import DMARCMitigateAction
from mailman.interfaces.usermanager import IUserManager
from zope.component import getUtility

getUtility(IDomainManager).add({domain!r})
member = getUtility(IUserManager).create_address("member@example.com")
for name, features in {lists!r}.items():
    made = create_list(name + "@" + {domain!r})
    made.posting_chain = "accept"
    made.archive_policy = ArchivePolicy.never
    made.digests_enabled = made.send_welcome_message = False
    made.subject_prefix = "[lunch] " if "tag" in features else ""
    for action in {{"munge_from", "wrap_message"}} & set(features):
        made.dmarc_mitigate_action = DMARCMitigateAction[action]
        made.dmarc_mitigate_unconditionally = True
    made.subscribe(member)
config.db.commit()
"""


class Mailman:
    """`lists` gives each name its features: header, footer, tag, munge_from, wrap_message."""

    def __init__(self, folder, stack, lists, smtp_port):
        peer("mailman")
        root = folder / "mailman"
        self.port = free_port()
        for name, features in lists.items():
            templates = root / "templates" / "lists" / f"{name}.{DOMAIN}" / "en"
            templates.mkdir(parents=True)
            for place, text in (("header", HEADER), ("footer", FOOTER)):
                (templates / f"list:member:regular:{place}.txt").write_text(
                    text if place in features else "")
        settings = root / "mailman.cfg"
        settings.write_text(SETTINGS.format(root=root, programs=PROGRAMS, lmtp=self.port,
                                            smtp=smtp_port))
        options = {"cwd": root, "env": {**os.environ, "MAILMAN_CONFIG_FILE": str(settings)}}
        script = CREATE.format(settings=str(settings), domain=DOMAIN, lists=lists)
        subprocess.run(["/usr/bin/python3", "-c", script], check=True, timeout=300, **options)
        for runner in ("lmtp", "in", "pipeline", "out"):
            stack.callback(end, subprocess.Popen(
                ["timeout", "900", f"{PROGRAMS}/runner", "-C", settings, "-r", runner], **options))
        wait_for(lambda: is_listening(self.port), "Mailman to start", 300)

    def post(self, name, message):
        with smtplib.LMTP("127.0.0.1", self.port, "client.example", timeout=60) as client:
            client.sendmail("ann@example.org", f"{name}@{DOMAIN}", message)
