check_PROGRAMS += tests/check-daemon
tests_check_daemon_SOURCES = $(UNIT_MAIN) tests/unit/daemon/test_signer.c
tests_check_daemon_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_daemon_LDADD = $(UNIT_LDADD)
tests_check_daemon_DEPENDENCIES = $(LAYERS)
