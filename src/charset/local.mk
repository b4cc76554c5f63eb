noinst_LIBRARIES += libcharset.a
libcharset_a_SOURCES = \
	src/charset/charset.c src/charset/charset.h \
	src/charset/convert.c src/charset/convert.h \
	src/charset/detect.c src/charset/detect.h \
	src/charset/stream.c src/charset/stream.h \
	src/charset/table.c src/charset/table.h
