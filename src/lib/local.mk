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
	src/lib/ed25519.c src/lib/ed25519.h \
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
	src/lib/recover/delimiters.c src/lib/recover/delimiters.h \
	src/lib/recover/headers.c src/lib/recover/headers.h \
	src/lib/recover/layout.c src/lib/recover/layout.h \
	src/lib/recover/lines.c src/lib/recover/lines.h \
	src/lib/recover/passage.c src/lib/recover/passage.h \
	src/lib/recover/recovery.c \
	src/lib/recover/repair.c src/lib/recover/repair.h \
	src/lib/recover/search.c src/lib/recover/search.h \
	src/lib/recover/text.c src/lib/recover/text.h \
	src/lib/recover/unsigned.c src/lib/recover/unsigned.h \
	src/lib/scan.c src/lib/scan.h \
	src/lib/scan_avx2.c \
	src/lib/sign.c \
	src/lib/utf8.c src/lib/utf8.h \
	src/lib/verify.c \
	src/lib/version.c \
	src/lib/words.c src/lib/words.h
libcore_la_LIBADD = $(CRYPTO_LIBS) $(ICU_LIBS) $(CBOR_LIBS) $(SODIUM_LIBS)

lib_LTLIBRARIES += libcbind.la
libcbind_la_SOURCES =
libcbind_la_LIBADD = libcore.la
libcbind_la_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:1 -no-undefined

include_HEADERS = src/lib/cbind.h
pkgconfig_DATA = src/lib/cbind.pc

# The version comes from a compiler flag, which dependency tracking does not see.
version_objects = src/lib/version.lo
$(version_objects): $(top_srcdir)/configure.ac
