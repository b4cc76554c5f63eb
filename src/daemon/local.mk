noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	src/daemon/access.c src/daemon/access.h \
	src/daemon/config/clients.c \
	src/daemon/config/config.c src/daemon/config/config.h \
	src/daemon/config/key_table.c src/daemon/config/key_table.h \
	src/daemon/config/keys.c \
	src/daemon/config/listeners.c \
	src/daemon/config/mail.c \
	src/daemon/config/parts.c src/daemon/config/parts.h \
	src/daemon/config/schema.c src/daemon/config/schema.h \
	src/daemon/config/snapshot.c src/daemon/config/snapshot.h \
	src/daemon/config/source.c src/daemon/config/source.h \
	src/daemon/config/tls.c \
	src/daemon/events.h \
	src/daemon/keyproc/key_process.c src/daemon/keyproc/key_process.h \
	src/daemon/keyproc/link.c src/daemon/keyproc/link.h \
	src/daemon/keyproc/loading.c src/daemon/keyproc/loading.h \
	src/daemon/keyproc/monitor.c src/daemon/keyproc/monitor.h \
	src/daemon/keyproc/signer.c src/daemon/keyproc/signer.h \
	src/daemon/keyproc/wire.c src/daemon/keyproc/wire.h \
	src/daemon/message_queue.c src/daemon/message_queue.h \
	src/daemon/metrics.c src/daemon/metrics.h \
	src/daemon/name_servers.c src/daemon/name_servers.h \
	src/daemon/net/acceptor.c src/daemon/net/acceptor.h \
	src/daemon/net/connection.c src/daemon/net/connection.h \
	src/daemon/net/deadline.c src/daemon/net/deadline.h \
	src/daemon/net/sockets.c src/daemon/net/sockets.h \
	src/daemon/net/transport.c src/daemon/net/transport.h \
	src/daemon/offload.c src/daemon/offload.h \
	src/daemon/privileges.c src/daemon/privileges.h \
	src/daemon/reload.c src/daemon/reload.h \
	src/daemon/sandbox.c src/daemon/sandbox.h \
	src/daemon/scheduling.c src/daemon/scheduling.h \
	src/daemon/server.c src/daemon/server.h \
	src/daemon/session_env.c src/daemon/session_env.h \
	src/daemon/stats.c src/daemon/stats.h \
	src/daemon/supervisor.c src/daemon/supervisor.h \
	src/daemon/worker.c src/daemon/worker.h

AM_CPPFLAGS += -DSYSCONFDIR='"$(sysconfdir)"'

sbin_PROGRAMS += cbindd
cbindd_SOURCES = src/daemon/main.c
cbindd_LDADD = $(LAYERS) $(LAYER_LIBS)
cbindd_DEPENDENCIES = $(LAYERS)
cbindd_LDFLAGS = $(PROGRAM_LINK)
