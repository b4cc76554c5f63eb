# One make for the whole tree. Each directory lists its own files in a fragment.
ACLOCAL_AMFLAGS = -I .aux/m4

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir)/src -I$(top_builddir)/src $(DEPS_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -fvisibility=hidden $(WARNING_CFLAGS) $(SAFETY_CFLAGS) $(PIE_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed $(SAFETY_LDFLAGS)
PROGRAM_LINK = $(AM_LDFLAGS) $(PIE_LDFLAGS)

# The layers, top down, with all that they link. A static archive gives only what is called.
LAYERS = libdaemon.a libproto.a libops.a libmail.a libmime.a libkeys.a libcharset.a libutil.a \
	libcore.la
LAYER_LIBS = $(IDN2_LIBS) $(CARES_LIBS) $(LIBCONFIG_LIBS) $(SYSTEMD_LIBS) $(SECCOMP_LIBS) \
	$(EVENT_LIBS) $(JANSSON_LIBS) $(SSL_LIBS) $(CRYPTO_LIBS)

bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
noinst_LIBRARIES =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST =

include src/lib/local.mk
include src/util/local.mk
include src/charset/local.mk
include src/keys/local.mk
include src/mime/local.mk
include src/mail/local.mk
include src/ops/local.mk
include src/proto/local.mk
include src/daemon/local.mk
include src/cli/local.mk
include doc/local.mk
include etc/local.mk
include systemd/local.mk
include tests/local.mk

# These directories are distributed whole, less what a build in the source tree leaves in them.
WHOLE_DIRECTORIES = debian doc etc tests tools vectors
dist-hook:
	tar -C $(srcdir) -cf - --exclude=.deps --exclude=.libs --exclude=.dirstamp --exclude='*.o' \
		--exclude=__pycache__ --exclude=node_modules --exclude='*~' --exclude='tests/fuzz-*' \
		$(addprefix --exclude=,$(check_PROGRAMS) $(EXTRA_PROGRAMS)) \
		$(notdir $(wildcard $(addprefix $(srcdir)/,$(WHOLE_DIRECTORIES)))) | \
		tar -C $(distdir) -xf - --skip-old-files

EXTRA_DIST += CONTRIBUTING NEWS bootstrap .clang-format .clang-tidy .dockerignore .editorconfig \
	.flake8

.PHONY: deb
deb: dist-gzip
	$(srcdir)/tools/build-deb $(distdir).tar.gz packages
