noinst_LIBRARIES += libproto.a
libproto_a_SOURCES = \
	src/proto/host.h \
	src/proto/output.c src/proto/output.h \
	src/proto/session.h

include src/proto/line/local.mk
include src/proto/milter/local.mk
include src/proto/http/local.mk
