libproto_a_SOURCES += \
	src/proto/line/line.c \
	src/proto/line/parser.c src/proto/line/parser.h \
	src/proto/line/verbs.c src/proto/line/verbs.h
