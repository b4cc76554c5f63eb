noinst_LIBRARIES += libkeys.a
libkeys_a_SOURCES = \
	src/keys/dns/answer.c \
	src/keys/dns/cache.c src/keys/dns/cache.h \
	src/keys/dns/query.c src/keys/dns/query.h \
	src/keys/dns/record.c src/keys/dns/record.h \
	src/keys/dns/resolver.c src/keys/dns/resolver.h \
	src/keys/dns/waiter.h \
	src/keys/keyfile.c src/keys/keyfile.h \
	src/keys/pkcs8.c src/keys/pkcs8.h \
	src/keys/search.c src/keys/search.h \
	src/keys/signing_key.c src/keys/signing_key.h \
	src/keys/spec.h
