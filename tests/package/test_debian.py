"""The Debian packages, really installed, on a throwaway overlay of this machine's root."""
import json
import subprocess

import pytest

from support.paths import BUILD, SOURCE, peer

PACKAGES = BUILD / "packages"
# All of it goes when the shell does. /run is empty, so no script can reach the real systemd.
OVERLAY = """
mount -t tmpfs scratch "$1"
cd "$1"
mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work overlay root
mount -t tmpfs run root/run
mount -t tmpfs -o mode=1777 tmp root/tmp
mount -t proc proc root/proc
mount --bind /dev root/dev
cp "$2"/*.deb "$3" root/tmp
echo ready
read -r _
"""


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    """Runs shell commands where the packages are installed, and returns their output."""
    scratch = tmp_path_factory.mktemp("overlay")
    with subprocess.Popen(["unshare", "--mount", "sh", "-ec", OVERLAY, "sh", scratch, PACKAGES,
                           SOURCE / "tests/package/example.c"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "ready\n"

        def run(script):
            done = subprocess.run(
                ["nsenter", "--mount", "--target", str(holder.pid), "chroot", scratch / "root",
                 "bash", "-e", "-o", "pipefail", "-c", f"cd /tmp\n{script}"],
                env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            return done.stdout

        # Container images have dpkg leave out the documentation.
        run("dpkg --path-include='*' --install *.deb")
        yield run


def test_lintian_finds_no_error():
    done = subprocess.run([peer("lintian"), "--allow-root", "--fail-on", "error",
                           *PACKAGES.glob("*.changes")], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_package_has_the_version_of_the_programs(machine):
    assert machine("dpkg-query -W -f '${Version}' cbind") in machine("cbind --version").split()


def test_pages_units_and_completion_are_in_place(machine):
    for page in (SOURCE / "doc/man").iterdir():
        machine(f"test -s /usr/share/man/man{page.suffix[1:]}/{page.name}.gz")
    machine("systemd-analyze verify --man=no --recursive-errors=no /lib/systemd/system/cbindd*")
    assert machine("systemctl --root=/ is-enabled cbindd.service cbindd-{line,http,milter}.socket"
                   ).split() == ["enabled"] * 4
    assert "cbind" in machine(". /usr/share/bash-completion/completions/cbind; complete -p cbind")


@pytest.mark.parametrize("package", ["cbind", "cbind-cli", "libcbind-dev"])
def test_the_upgrade_notes_and_the_pages_come_with(machine, package):
    assert machine(f"zcat /usr/share/doc/{package}/NEWS.gz") == (SOURCE / "NEWS").read_text()
    assert "/signature-format.md\n" in machine(f"dpkg-query -L {package}")


def test_only_the_daemon_can_enter_the_key_folder(machine):
    assert machine("stat -c '%U:%G %a' /etc/cbind/keys") == "root:cbind 750\n"


def test_the_main_job_as_the_service_user_with_the_installed_configuration(machine):
    shown = machine("""
        serve() {
            rm -f /run/cbind/line.sock
            systemd-socket-activate -l /run/cbind/line.sock --fdname=line \\
                setpriv --reuid cbind --regid cbind --clear-groups cbindd >log 2>&1 &
            for _ in $(seq 300); do grep -qs Listening log && break; sleep 0.1; done
        }
        trap 'kill $!; cat log >&2' EXIT
        ask() { cbind "$@" --connect unix:/run/cbind/line.sock; }
        serve
        ask sign /usr/share/common-licenses/GPL-3 2>&1 || echo "closed: $?"
        kill $!; wait $!; rm log

        cbind keygen --signer example.org --key s1 /etc/cbind/keys/s1 >/dev/null
        chown cbind: /etc/cbind/keys/s1.key
        echo 'keys = ( { file = "keys/s1.key"; } );
              clients = ( { name = "admin"; user = "root"; signers = [ "example.org" ]; } );
             ' >>/etc/cbind/cbindd.conf
        serve
        ask sign /usr/share/common-licenses/GPL-3 >signed
        ask verify --json signed
        sed s/freedom/licence/ signed | ask verify --json || true
        """)
    assert "closed: 2" in shown and "BEGIN CONTENT BINDING" not in shown
    results = [json.loads(line) for line in shown.splitlines() if line.startswith("{")]
    assert [result["signatures"][0]["status"] for result in results] == ["pass", "modified"]


@pytest.mark.parametrize("libraries, shared", [
    ("pkg-config --libs cbind", True),
    # Debian has no static libcbor, so only our own archive is asked for.
    ("pkg-config --libs --static cbind | sed s/-lcbind/-l:libcbind.a/", False),
], ids=["shared", "static"])
def test_a_program_builds_with_pkg_config_alone(machine, libraries, shared):
    machine(f"cc -std=c99 -Wall -Wextra -Werror $(pkg-config --cflags cbind) example.c "
            f"$({libraries}) -o example")
    assert machine("./example") == "pass\nmodified\n"
    assert ("libcbind.so.0" in machine("ldd example")) == shared


def test_the_command_works_without_the_daemons_package(machine):
    assert machine("""
        dpkg --purge cbind cbind-dbgsym >/dev/null
        test ! -e /usr/sbin/cbindd
        cbind keygen --signer example.org --key s9 s9 >/dev/null
        echo Hello | cbind sign --key-file s9.key | cbind verify --trust s9.pub
        dpkg --path-include='*' --install cbind_*.deb >/dev/null
        test -x /usr/libexec/opensmtpd/filter-cbind
        """).startswith("pass")
    assert "cbind-cli (= " in machine("dpkg-query -W -f '${Depends}' cbind")


def test_the_command_moves_to_its_own_package_in_an_upgrade(machine):
    """The old package is a stand-in, with the name, the version and the files that have moved."""
    assert machine("""
        dpkg --purge cbind{,-cli}{,-dbgsym} >/dev/null
        dpkg-deb --extract cbind-cli_*.deb old
        rm -r old/usr/share/doc
        mkdir -m 755 old/DEBIAN
        printf '%s\\n' 'Package: cbind' 'Version: 0.1.0' 'Architecture: all' 'Maintainer: none' \\
            'Description: before the split' >old/DEBIAN/control
        dpkg-deb --build old old.package >/dev/null
        dpkg --path-include='*' --install old.package >/dev/null
        dpkg --path-include='*' --auto-deconfigure --install cbind-cli_*.deb cbind_*.deb >/dev/null
        dpkg --search /usr/bin/cbind /usr/sbin/cbindd
        """).split() == ["cbind-cli:", "/usr/bin/cbind", "cbind:", "/usr/sbin/cbindd"]


def test_purging_leaves_the_keys(machine):
    assert machine("""
        touch /etc/cbind/keys/kept.key
        dpkg --purge cbind cbind-dbgsym >/dev/null
        ls /etc/cbind /etc/cbind/keys/kept.key
        dpkg --path-include='*' --install cbind_*.deb >/dev/null
        """).split() == ["/etc/cbind/keys/kept.key", "/etc/cbind:", "keys"]
