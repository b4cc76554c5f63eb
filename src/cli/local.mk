bin_PROGRAMS += cbind
cbind_SOURCES = \
	src/cli/clues.c src/cli/clues.h \
	src/cli/command.c src/cli/command.h \
	src/cli/destination.c src/cli/destination.h \
	src/cli/field.c src/cli/field.h \
	src/cli/files.c src/cli/files.h \
	src/cli/help.c src/cli/help.h \
	src/cli/input.c src/cli/input.h \
	src/cli/job.c src/cli/job.h \
	src/cli/keycheck.c src/cli/keycheck.h \
	src/cli/keygen.c src/cli/keygen.h \
	src/cli/link.c src/cli/link.h \
	src/cli/local.c src/cli/local.h \
	src/cli/mail.h src/cli/mail_sign.c src/cli/mail_verify.c \
	src/cli/mail_file.c src/cli/mail_file.h \
	src/cli/main.c \
	src/cli/operations.c src/cli/operations.h \
	src/cli/options.c src/cli/options.h \
	src/cli/perform.c src/cli/perform.h \
	src/cli/print.c src/cli/print.h \
	src/cli/progress.c src/cli/progress.h \
	src/cli/remote.c src/cli/remote.h \
	src/cli/replacement.c src/cli/replacement.h \
	src/cli/reply.c src/cli/reply.h \
	src/cli/report.c src/cli/report.h \
	src/cli/screen.c src/cli/screen.h \
	src/cli/service.c src/cli/service.h \
	src/cli/spool.c src/cli/spool.h \
	src/cli/suggest.c src/cli/suggest.h \
	src/cli/tls.c src/cli/tls.h \
	src/cli/verbs.c src/cli/verbs.h
cbind_LDADD = $(LAYERS) $(LAYER_LIBS)
cbind_DEPENDENCIES = $(LAYERS)
cbind_LDFLAGS = $(PROGRAM_LINK)

# The shell looks for a file named after the command.
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = src/cli/completions/cbind
