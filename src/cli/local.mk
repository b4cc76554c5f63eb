bin_PROGRAMS += cbind
cbind_SOURCES = \
	src/cli/args.c src/cli/args.h \
	src/cli/backend.c src/cli/backend.h \
	src/cli/client/remote.c src/cli/client/remote.h \
	src/cli/client/reply.c src/cli/client/reply.h \
	src/cli/client/socket.c src/cli/client/socket.h \
	src/cli/client/tls_client.c src/cli/client/tls_client.h \
	src/cli/cmd/detached.c src/cli/cmd/detached.h \
	src/cli/cmd/keycheck.c \
	src/cli/cmd/keygen.c \
	src/cli/cmd/mail.c src/cli/cmd/mail.h \
	src/cli/cmd/operations.c src/cli/cmd/operations.h \
	src/cli/cmd/replace.c src/cli/cmd/replace.h \
	src/cli/cmd/report.c src/cli/cmd/report.h \
	src/cli/cmd/service.c \
	src/cli/cmd/sign.c src/cli/cmd/sign.h \
	src/cli/cmd/task.c src/cli/cmd/task.h \
	src/cli/cmd/text.c \
	src/cli/cmd/verify.c src/cli/cmd/verify.h \
	src/cli/commands.c src/cli/commands.h \
	src/cli/defaults.c src/cli/defaults.h \
	src/cli/field.c src/cli/field.h \
	src/cli/io/atomic_file.c src/cli/io/atomic_file.h \
	src/cli/io/blocks.c src/cli/io/blocks.h \
	src/cli/io/destination.c src/cli/io/destination.h \
	src/cli/io/files.c src/cli/io/files.h \
	src/cli/io/input.c src/cli/io/input.h \
	src/cli/io/print.c src/cli/io/print.h \
	src/cli/io/progress.c src/cli/io/progress.h \
	src/cli/io/prompt.c src/cli/io/prompt.h \
	src/cli/io/screen.c src/cli/io/screen.h \
	src/cli/io/sniff.c src/cli/io/sniff.h \
	src/cli/local.c src/cli/local.h \
	src/cli/main.c \
	src/cli/options.c src/cli/options.h
# At each start the loader searches the libraries in this order for thousands of symbols, most of
# them in libcrypto and ICU. libcore.la brings those two, and naming one again would move it back.
cbind_LDADD = $(LAYERS) $(SSL_LIBS) $(JANSSON_LIBS) $(EVENT_LIBS) $(CARES_LIBS) $(IDN2_LIBS)
cbind_DEPENDENCIES = $(LAYERS)
cbind_LDFLAGS = $(PROGRAM_LINK)
include src/cli/mta/local.mk

# The shell looks for a file named after the command.
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = src/cli/completions/cbind
