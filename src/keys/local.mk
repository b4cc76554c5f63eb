noinst_LIBRARIES += libkeys.a
libkeys_a_SOURCES = \
	src/keys/dns/answer.c \
	src/keys/dns/cache.c src/keys/dns/cache.h \
	src/keys/dns/query.c src/keys/dns/query.h \
	src/keys/dns/record.c src/keys/dns/record.h \
	src/keys/dns/resolv_conf.c src/keys/dns/resolv_conf.h \
	src/keys/dns/resolver.c src/keys/dns/resolver.h \
	src/keys/dns/waiter.h \
	src/keys/jwk_set.c src/keys/jwk_set.h \
	src/keys/keyfile.c src/keys/keyfile.h \
	src/keys/pkcs11/login.c src/keys/pkcs11/login.h \
	src/keys/pkcs11/module.c src/keys/pkcs11/module.h \
	src/keys/pkcs11/object.c src/keys/pkcs11/object.h \
	src/keys/pkcs11/p11kit.c src/keys/pkcs11/p11kit.h \
	src/keys/pkcs11/session.c src/keys/pkcs11/session.h \
	src/keys/pkcs11/token.c src/keys/pkcs11/token.h \
	src/keys/pkcs8.c src/keys/pkcs8.h \
	src/keys/public_parts.c src/keys/public_parts.h \
	src/keys/search.c src/keys/search.h \
	src/keys/signing_key.c src/keys/signing_key.h \
	src/keys/spec.h
