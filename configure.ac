AC_PREREQ([2.69])
AC_INIT([cbind], [0.2.0])
AC_CONFIG_SRCDIR([src/lib/cbind.h])
AC_CONFIG_AUX_DIR([.aux])
AC_CONFIG_MACRO_DIRS([.aux/m4])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-pax -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
: "${AR_FLAGS=cr}" "${ARFLAGS=cr}"
AC_SUBST([ARFLAGS])
AM_PROG_AR
AC_SYS_LARGEFILE
LT_INIT([pic-only])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

PKG_CHECK_MODULES([CRYPTO], [libcrypto >= 3.0])
PKG_CHECK_MODULES([SSL], [libssl >= 3.0])
# Signatures use the NFC of Unicode 15.0, which an older ICU does not have.
PKG_CHECK_MODULES([ICU], [icu-uc >= 72])
PKG_CHECK_MODULES([CBOR], [libcbor >= 0.8])
PKG_CHECK_MODULES([SODIUM], [libsodium >= 1.0.18])
PKG_CHECK_MODULES([JANSSON], [jansson >= 2.13])
PKG_CHECK_MODULES([EVENT], [libevent_core >= 2.1.12])
PKG_CHECK_MODULES([LIBCONFIG], [libconfig >= 1.5])
PKG_CHECK_MODULES([IDN2], [libidn2 >= 2.0])
PKG_CHECK_MODULES([CARES], [libcares >= 1.18])
PKG_CHECK_MODULES([SYSTEMD], [libsystemd])
PKG_CHECK_MODULES([SECCOMP], [libseccomp >= 2.5])
# Only its headers: the library is loaded when a token is used.
PKG_CHECK_MODULES([P11KIT], [p11-kit-1 >= 0.23.10])
AC_SEARCH_LIBS([dlopen], [dl])

# Only the unit tests and the fuzzers use these. GMime is the mail reader that they compare with.
have_check=yes
PKG_CHECK_MODULES([CHECK], [check >= 0.15], [], [have_check=no])
PKG_CHECK_MODULES([GMIME], [gmime-3.0 >= 3.2], [], [have_check=no])
AS_IF([test "$have_check" = no], [AC_MSG_NOTICE([without Check and GMime, there are no unit tests])])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

# Other projects' headers are not ours to warn about.
DEPS_CFLAGS=$(echo " $CRYPTO_CFLAGS $SSL_CFLAGS $ICU_CFLAGS $CBOR_CFLAGS $JANSSON_CFLAGS \
    $EVENT_CFLAGS $LIBCONFIG_CFLAGS $GMIME_CFLAGS $IDN2_CFLAGS $CARES_CFLAGS $SYSTEMD_CFLAGS \
    $SECCOMP_CFLAGS $SODIUM_CFLAGS $P11KIT_CFLAGS" |
    sed 's/ -I/ -isystem /g; s/  */ /g')
AC_SUBST([DEPS_CFLAGS])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make warnings errors])])
WARNING_CFLAGS="-Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes"
WARNING_CFLAGS="$WARNING_CFLAGS -Wmissing-prototypes -Wvla"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

AC_ARG_WITH([sanitizer],
    [AS_HELP_STRING([--with-sanitizer=LIST], [build with -fsanitize=LIST, as address,undefined])],
    [], [with_sanitizer=no])
AC_ARG_ENABLE([hardening],
    [AS_HELP_STRING([--disable-hardening], [no PIE, RELRO, stack protector or fortified calls])])

AC_ARG_ENABLE([sandbox],
    [AS_HELP_STRING([--disable-sandbox], [no seccomp or Landlock in cbindd, as for valgrind])], [],
    [AS_CASE(["$with_sanitizer $CFLAGS"], [*--coverage*|*-fsanitize*], [enable_sandbox=no],
        ["no "*], [enable_sandbox=yes], [enable_sandbox=no])])
AS_IF([test "$enable_sandbox" = no], [AC_DEFINE([WITHOUT_SANDBOX])])

AC_DEFUN([CBIND_HARDEN_IF_ACCEPTED], [
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $1"
    AC_MSG_CHECKING([whether $CC accepts $1])
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <string.h>]])],
        [AC_MSG_RESULT([yes]); SAFETY_CFLAGS="$SAFETY_CFLAGS $1"], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS])

AS_IF([test "$with_sanitizer" != no], [
    SAFETY_CFLAGS="-fsanitize=$with_sanitizer -fno-sanitize-recover=all -fno-omit-frame-pointer"
], [test "$enable_hardening" != no], [
    CBIND_HARDEN_IF_ACCEPTED([-fstack-protector-strong])
    CBIND_HARDEN_IF_ACCEPTED([-fstack-clash-protection])
    CBIND_HARDEN_IF_ACCEPTED([-fcf-protection])
    # A packager's own level stands.
    AS_CASE(["$CPPFLAGS $CFLAGS"], [*_FORTIFY_SOURCE*], [],
        [CBIND_HARDEN_IF_ACCEPTED([-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2])])
    SAFETY_LDFLAGS="-Wl,-z,relro -Wl,-z,now -Wl,-z,noexecstack"
    PIE_CFLAGS=-fPIE
    PIE_LDFLAGS=-pie
])
AC_SUBST([SAFETY_CFLAGS])
AC_SUBST([SAFETY_LDFLAGS])
AC_SUBST([PIE_CFLAGS])
AC_SUBST([PIE_LDFLAGS])
AC_SUBST([SANITIZER], [$with_sanitizer])

# Debian's python3-* packages serve the system's interpreter, which may not be first on PATH.
AC_PATH_PROG([PYTHON], [python3], [python3], [/usr/bin$PATH_SEPARATOR$PATH])

AC_CONFIG_FILES([Makefile src/lib/cbind.pc])
AC_OUTPUT
