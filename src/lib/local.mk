# The programs and tests link libcore, the same objects without the export list.
noinst_LTLIBRARIES += libcore.la
libcore_la_SOURCES = \
	src/lib/base64.c src/lib/base64.h \
	src/lib/block.c src/lib/block.h \
	src/lib/buffer.c src/lib/buffer.h \
	src/lib/canon.c src/lib/canon.h \
	src/lib/cbind.h \
	src/lib/cbor.c src/lib/cbor.h \
	src/lib/context.c src/lib/context.h \
	src/lib/cose.c src/lib/cose.h \
	src/lib/crypto.c src/lib/crypto.h \
	src/lib/detached.c src/lib/detached.h \
	src/lib/digests.c src/lib/digests.h \
	src/lib/document.c src/lib/document.h \
	src/lib/error.c src/lib/error.h \
	src/lib/key.c src/lib/key.h \
	src/lib/key_der.c \
	src/lib/key_pem.c \
	src/lib/keyring.c \
	src/lib/line.c src/lib/line.h \
	src/lib/names.c \
	src/lib/nfc.c src/lib/nfc.h \
	src/lib/output.h \
	src/lib/parser.c \
	src/lib/scan.c src/lib/scan.h \
	src/lib/scan_avx2.c \
	src/lib/sign.c \
	src/lib/utf8.c src/lib/utf8.h \
	src/lib/verify.c \
	src/lib/version.c
libcore_la_LIBADD = $(CRYPTO_LIBS) $(ICU_LIBS) $(CBOR_LIBS)

lib_LTLIBRARIES += libcbind.la
libcbind_la_SOURCES =
libcbind_la_LIBADD = libcore.la
libcbind_la_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:1 -no-undefined

include_HEADERS = src/lib/cbind.h
pkgconfig_DATA = src/lib/cbind.pc
