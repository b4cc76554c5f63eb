noinst_LIBRARIES += libmime.a
libmime_a_SOURCES = \
	src/mime/address.c src/mime/address.h \
	src/mime/base64_avx2.c src/mime/base64_avx2.h \
	src/mime/content.c src/mime/content.h \
	src/mime/content_type.c src/mime/content_type.h \
	src/mime/count.h \
	src/mime/edit.h \
	src/mime/encode.c src/mime/encode.h \
	src/mime/flowed.c src/mime/flowed.h \
	src/mime/header.c src/mime/header.h \
	src/mime/lines.c src/mime/lines.h \
	src/mime/parameter.c src/mime/parameter.h \
	src/mime/parser.c src/mime/parser.h \
	src/mime/rfc2047.c src/mime/rfc2047.h \
	src/mime/rfc5322.c src/mime/rfc5322.h \
	src/mime/status.h \
	src/mime/transfer.c src/mime/transfer.h
