noinst_LIBRARIES += libops.a
libops_a_SOURCES = \
	src/ops/annotate.c \
	src/ops/append.c \
	src/ops/charset.c \
	src/ops/charset.h \
	src/ops/codec.c \
	src/ops/codec.h \
	src/ops/edges.c \
	src/ops/edges.h \
	src/ops/explain.c \
	src/ops/explain.h \
	src/ops/jwk.c \
	src/ops/layout.c \
	src/ops/margin.h \
	src/ops/ops.h \
	src/ops/page.c \
	src/ops/page.h \
	src/ops/params.c \
	src/ops/params.h \
	src/ops/read.c \
	src/ops/request.c \
	src/ops/request.h \
	src/ops/result.c \
	src/ops/result.h \
	src/ops/table.c \
	src/ops/verify.c \
	src/ops/verify.h \
	src/ops/view.c \
	src/ops/view.h
