libproto_a_SOURCES += \
	src/proto/milter/answer.c src/proto/milter/answer.h \
	src/proto/milter/envelope.c src/proto/milter/envelope.h \
	src/proto/milter/filter.c src/proto/milter/filter.h \
	src/proto/milter/intake.c src/proto/milter/intake.h \
	src/proto/milter/milter.c src/proto/milter/milter.h \
	src/proto/milter/packet.c src/proto/milter/packet.h \
	src/proto/milter/policy.c src/proto/milter/policy.h \
	src/proto/milter/ruling.c src/proto/milter/ruling.h \
	src/proto/milter/wire.h
