"""The systemd units as built, and what systemd makes of them."""
import re
import subprocess

from support.paths import BUILD, SOURCE, peer

SERVICE = BUILD / "systemd/cbindd.service"
SOCKETS = sorted((SOURCE / "systemd").glob("*.socket"))


def values(unit, name):
    return re.findall(rf"^{name}=(.*)$", unit.read_text(), re.MULTILINE)


def analyze(*arguments):
    return subprocess.run([peer("systemd-analyze"), *arguments], capture_output=True, text=True)


def allowed_system_calls():
    """What the service's SystemCallFilter= lines let through."""
    groups = {}
    for paragraph in analyze("syscall-filter").stdout.split("\n\n"):
        words = re.sub(r"#.*", "", paragraph).split()
        if words:
            groups[words[0]] = words[1:]

    def expand(names):
        return {call for name in names
                for call in (expand(groups[name]) if name.startswith("@") else [name])}

    allowed = set()
    for line in values(SERVICE, "SystemCallFilter"):
        calls = expand(line.lstrip("~").split())
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed
