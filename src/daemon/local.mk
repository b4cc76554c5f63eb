noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	src/daemon/config/clients.c \
	src/daemon/config/config.c src/daemon/config/config.h \
	src/daemon/config/keys.c \
	src/daemon/config/listeners.c \
	src/daemon/config/mail.c \
	src/daemon/config/parts.c src/daemon/config/parts.h \
	src/daemon/config/schema.c src/daemon/config/schema.h \
	src/daemon/config/source.c src/daemon/config/source.h \
	src/daemon/config/tls.c
