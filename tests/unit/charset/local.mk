check_PROGRAMS += tests/check-charset
tests_check_charset_SOURCES = $(UNIT_MAIN) tests/unit/charset/test_charset.c
tests_check_charset_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_charset_LDADD = $(UNIT_LDADD)
tests_check_charset_DEPENDENCIES = $(LAYERS)
