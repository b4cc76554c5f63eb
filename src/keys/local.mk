noinst_LIBRARIES += libkeys.a
libkeys_a_SOURCES = \
	src/keys/answer.c src/keys/answer.h \
	src/keys/cache.c src/keys/cache.h \
	src/keys/keyfile.c src/keys/keyfile.h \
	src/keys/query.c src/keys/query.h \
	src/keys/record.c src/keys/record.h \
	src/keys/resolver.c src/keys/resolver.h \
	src/keys/search.c src/keys/search.h \
	src/keys/waiter.h
