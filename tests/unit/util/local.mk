check_PROGRAMS += tests/check-util
tests_check_util_SOURCES = $(UNIT_MAIN) tests/unit/util/test_util.c
tests_check_util_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_util_LDADD = $(UNIT_LDADD)
tests_check_util_DEPENDENCIES = $(LAYERS)
