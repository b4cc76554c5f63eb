# The programs and tests link libcore, the same objects without the export list.
noinst_LTLIBRARIES += libcore.la
libcore_la_SOURCES = src/lib/version.c
libcore_la_LIBADD = $(CRYPTO_LIBS) $(ICU_LIBS) $(CBOR_LIBS)

lib_LTLIBRARIES += libcbind.la
libcbind_la_SOURCES =
libcbind_la_LIBADD = libcore.la
libcbind_la_LDFLAGS = $(AM_LDFLAGS) -version-info 0:0:0 -no-undefined

include_HEADERS = src/lib/cbind.h
pkgconfig_DATA = src/lib/cbind.pc
