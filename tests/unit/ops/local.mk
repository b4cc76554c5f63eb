check_PROGRAMS += tests/check-ops
tests_check_ops_SOURCES = $(UNIT_MAIN) \
	tests/unit/ops/harness.c \
	tests/unit/ops/harness.h \
	tests/unit/ops/test_annotate.c \
	tests/unit/ops/test_async.c \
	tests/unit/ops/test_charsets.c \
	tests/unit/ops/test_memory.c \
	tests/unit/ops/test_requests.c
tests_check_ops_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_ops_LDADD = $(UNIT_LDADD)
tests_check_ops_DEPENDENCIES = $(LAYERS)
