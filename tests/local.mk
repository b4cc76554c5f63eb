# Each Check program is named check-*, lands in tests/, and is found there by tests/run.
UNIT_CPPFLAGS = $(AM_CPPFLAGS) -I$(top_srcdir)/tests -DVECTORS='"$(abs_top_srcdir)/vectors"' \
	$(CHECK_CFLAGS)
UNIT_LDADD = $(LAYERS) $(LAYER_LIBS) $(GMIME_LIBS) $(CHECK_LIBS)
UNIT_MAIN = tests/unit/main.c tests/unit/main.h

if HAVE_CHECK
include tests/unit/lib/local.mk
include tests/unit/util/local.mk
include tests/unit/charset/local.mk
include tests/unit/keys/local.mk
include tests/unit/mail/local.mk
include tests/unit/ops/local.mk
include tests/unit/proto/local.mk
include tests/unit/daemon/local.mk
endif
include tests/bench/local.mk
include tests/fuzz/local.mk
include tests/lint.mk

# As in: make check TEST_FLAGS='--only e2e/test_units.py -k reload'
check-local: all $(check_PROGRAMS)
	$(PYTHON) $(srcdir)/tests/run --build . --sanitizer $(SANITIZER) $(TEST_FLAGS)

# Runs the tests on a build of its own, and fails if a core layer has under 90% of its lines run.
.PHONY: coverage
coverage:
	$(srcdir)/tests/coverage $(TEST_FLAGS)

# Builds all that `make check` would, and runs nothing.
.PHONY: test-programs
test-programs: all
	$(MAKE) $(AM_MAKEFLAGS) $(check_PROGRAMS)

# Builds the last release from git, and holds this build to its tests, header and signatures.
.PHONY: compat
compat: test-programs
	CC='$(CC)' $(PYTHON) $(srcdir)/tests/compat/run --build . $(TEST_FLAGS)

# Builds the container image and runs it. It needs root, Buildah and a Debian mirror.
.PHONY: container
container:
	CBIND_BUILD=. $(PYTHON) $(srcdir)/tests/container/run $(CONTAINER_FLAGS)

# Runs the recipes for Exim, OpenSMTPD and Sendmail. It needs root, Debian 12 and its mirror.
.PHONY: servers
servers: all
	$(srcdir)/tests/servers/run . $(TEST_FLAGS)

# Builds and tests in a Debian 13 root, which it makes unless DEBIAN13_ROOT exists. It needs root.
DEBIAN13_ROOT = debian13-root
.PHONY: debian13
debian13:
	$(srcdir)/tools/check-debian13 $(DEBIAN13_ROOT)

# Ten minutes of mixed load with reloads, over which memory must stay flat.
.PHONY: soak
soak: all
	CBIND_BUILD=. CBIND_SANITIZER=$(SANITIZER) CBIND_SOAK_SECONDS=$${CBIND_SOAK_SECONDS:-600} \
		$(PYTHON) -B -m pytest -s --timeout=0 $(srcdir)/tests/e2e/test_races.py

# Has SpamAssassin score mail before and after signing, as in: make spam SPAM_FLAGS=FOLDER
.PHONY: spam
spam: all
	$(PYTHON) -B $(srcdir)/tests/spam/run --build . $(SPAM_FLAGS)

# Holds passes against three mail readers, as in: make readers READERS_FLAGS='--seconds 1200'
.PHONY: readers
readers: all
	$(PYTHON) -B $(srcdir)/tests/readers/run --build . --findings findings $(READERS_FLAGS)

# Takes signed mail through Postfix, OpenDKIM and Mailman 3. It needs root and Debian's mailman3.
.PHONY: journeys
journeys: all
	CBIND_BUILD=. CBIND_REQUIRE_PEERS=1 \
		$(PYTHON) -B -m pytest -s --timeout=900 $(srcdir)/tests/e2e/real_journeys.py
