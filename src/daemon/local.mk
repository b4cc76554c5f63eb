noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	src/daemon/acceptor.c src/daemon/acceptor.h \
	src/daemon/access.c src/daemon/access.h \
	src/daemon/config/clients.c \
	src/daemon/config/config.c src/daemon/config/config.h \
	src/daemon/config/keys.c \
	src/daemon/config/listeners.c \
	src/daemon/config/mail.c \
	src/daemon/config/parts.c src/daemon/config/parts.h \
	src/daemon/config/schema.c src/daemon/config/schema.h \
	src/daemon/config/source.c src/daemon/config/source.h \
	src/daemon/config/tls.c \
	src/daemon/connection.c src/daemon/connection.h \
	src/daemon/deadline.c src/daemon/deadline.h \
	src/daemon/events.h \
	src/daemon/generation.c src/daemon/generation.h \
	src/daemon/mailbox.c src/daemon/mailbox.h \
	src/daemon/metrics.c src/daemon/metrics.h \
	src/daemon/offload.c src/daemon/offload.h \
	src/daemon/peer.c src/daemon/peer.h \
	src/daemon/privileges.c src/daemon/privileges.h \
	src/daemon/reload.c src/daemon/reload.h \
	src/daemon/server.c src/daemon/server.h \
	src/daemon/sockets.c src/daemon/sockets.h \
	src/daemon/stats.c src/daemon/stats.h \
	src/daemon/supervisor.c src/daemon/supervisor.h \
	src/daemon/transport.c src/daemon/transport.h \
	src/daemon/worker.c src/daemon/worker.h

AM_CPPFLAGS += -DSYSCONFDIR='"$(sysconfdir)"'

sbin_PROGRAMS += cbindd
cbindd_SOURCES = src/daemon/main.c
cbindd_LDADD = $(LAYERS) $(LAYER_LIBS)
cbindd_DEPENDENCIES = $(LAYERS)
cbindd_LDFLAGS = $(PROGRAM_LINK)
