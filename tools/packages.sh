# shellcheck shell=bash disable=SC2034
# The Debian packages that each job needs, and their installation. Sourced by bootstrap and .ci/run.

build_packages=(gcc libc6-dev make autoconf automake libtool pkgconf
    libssl-dev libsodium-dev libicu-dev libcbor-dev libjansson-dev libevent-dev libconfig-dev
    libidn2-dev libc-ares-dev libp11-kit-dev libsystemd-dev libseccomp-dev)
run_packages=(curl)
# None of these is a mail server or brings a system service.
check_packages=(check python3 python3-pytest python3-pytest-xdist python3-pytest-timeout
    python3-cbor2 python3-cryptography python3-dkim curl dnsmasq-base mandoc miltertest openssl
    libgmime-3.0-dev softhsm2 strace time wrk)
package_packages=(build-essential debhelper dpkg-dev)

missing_packages() {
    local name
    for name in $(printf '%s\n' "$@" | sort -u); do
        dpkg-query -W -f '${db:Status-Status}\n' "$name" 2>/dev/null | grep -qx installed ||
            echo "$name"
    done
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    local missing
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian, so nothing is installed. You need the likes of: $*" >&2
        return
    fi
    mapfile -t missing < <(missing_packages "$@")
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" -ne 0 ] && ! command -v sudo >/dev/null; then
        echo "Packages are missing, and there is no sudo. As root, run:" >&2
        echo "  apt-get update && apt-get install --no-install-recommends ${missing[*]}" >&2
        return 1
    fi
    echo "Installing, which can take a few minutes: ${missing[*]}"
    # One source that is out of reach need not matter: the installation will tell.
    as_root apt-get update -qq || true
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq -o Dpkg::Use-Pty=0 \
        -o DPkg::Lock::Timeout=300 --no-install-recommends --no-remove "${missing[@]}" >/dev/null
}
