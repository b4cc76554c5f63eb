noinst_LIBRARIES += libutil.a
libutil_a_SOURCES = \
	src/util/address.c src/util/address.h \
	src/util/bom.c src/util/bom.h \
	src/util/budget.c src/util/budget.h \
	src/util/buffer.c src/util/buffer.h \
	src/util/clock.h \
	src/util/domain.c src/util/domain.h \
	src/util/fault.c src/util/fault.h \
	src/util/json.h \
	src/util/list.h \
	src/util/log.c src/util/log.h \
	src/util/macros.h \
	src/util/pemfile.c src/util/pemfile.h \
	src/util/span.h \
	src/util/textfile.c src/util/textfile.h \
	src/util/words.c src/util/words.h
