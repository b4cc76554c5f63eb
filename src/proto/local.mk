noinst_LIBRARIES += libproto.a
libproto_a_SOURCES = \
	src/proto/output.c src/proto/output.h \
	src/proto/session.h \
	src/proto/session_env.h

include src/proto/line/local.mk
include src/proto/milter/local.mk
include src/proto/http/local.mk
