check_PROGRAMS += tests/check-util
tests_check_util_SOURCES = $(UNIT_MAIN) tests/unit/util/test_util.c
tests_check_util_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_util_LDADD = $(UNIT_LDADD)
tests_check_util_DEPENDENCIES = $(LAYERS)

check_PROGRAMS += tests/check-domain
tests_check_domain_SOURCES = $(UNIT_MAIN) tests/unit/util/test_domain.c
tests_check_domain_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_domain_LDADD = $(UNIT_LDADD)
tests_check_domain_DEPENDENCIES = $(LAYERS)
