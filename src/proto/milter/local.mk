libproto_a_SOURCES += \
	src/proto/milter/filter.c src/proto/milter/filter.h \
	src/proto/milter/macros.c src/proto/milter/macros.h \
	src/proto/milter/message_buffer.c src/proto/milter/message_buffer.h \
	src/proto/milter/milter.c \
	src/proto/milter/packet.c src/proto/milter/packet.h \
	src/proto/milter/reply.c src/proto/milter/reply.h \
	src/proto/milter/wire.h
