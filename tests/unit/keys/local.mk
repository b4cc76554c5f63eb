check_PROGRAMS += tests/check-keys
tests_check_keys_SOURCES = $(UNIT_MAIN) \
	tests/unit/keys/suite.c tests/unit/keys/suite.h \
	tests/unit/keys/test_answer.c \
	tests/unit/keys/test_cache.c \
	tests/unit/keys/test_keyfile.c \
	tests/unit/keys/test_record.c \
	tests/unit/keys/test_search.c
tests_check_keys_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_keys_LDADD = $(UNIT_LDADD)
tests_check_keys_DEPENDENCIES = $(LAYERS)
