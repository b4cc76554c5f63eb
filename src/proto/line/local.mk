libproto_a_SOURCES += \
	src/proto/line/request_line.c src/proto/line/request_line.h \
	src/proto/line/dots.c src/proto/line/dots.h \
	src/proto/line/line.c src/proto/line/line.h \
	src/proto/line/verbs.c src/proto/line/verbs.h
