check_PROGRAMS += tests/check-proto
tests_check_proto_SOURCES = $(UNIT_MAIN) tests/unit/proto/test_http.c
tests_check_proto_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_proto_LDADD = $(UNIT_LDADD)
tests_check_proto_DEPENDENCIES = $(LAYERS)
