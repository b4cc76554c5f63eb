check_PROGRAMS += tests/check-lib
tests_check_lib_SOURCES = $(UNIT_MAIN) \
	tests/unit/lib/support.c tests/unit/lib/support.h tests/unit/lib/test_bind.c \
	tests/unit/lib/test_cose.c tests/unit/lib/test_forms.c tests/unit/lib/test_keyring.c \
	tests/unit/lib/test_keys.c tests/unit/lib/test_limits.c tests/unit/lib/test_memory.c \
	tests/unit/lib/test_parser.c tests/unit/lib/test_signatures.c tests/unit/lib/test_vectors.c
tests_check_lib_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_lib_LDADD = libcore.la $(JANSSON_LIBS) $(CHECK_LIBS)
# test_memory.c makes the library's allocations fail.
tests_check_lib_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free
