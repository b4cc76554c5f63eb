noinst_LIBRARIES += libops.a
libops_a_SOURCES = \
	src/ops/annotate/annotate.c \
	src/ops/annotate/escape.c src/ops/annotate/escape.h \
	src/ops/annotate/margin.h \
	src/ops/annotate/passages.c src/ops/annotate/passages.h \
	src/ops/annotate/view.c src/ops/annotate/view.h \
	src/ops/async.c src/ops/async.h \
	src/ops/example.c src/ops/example.h \
	src/ops/explain.c src/ops/explain.h \
	src/ops/explain_recovery.c \
	src/ops/jwk.c \
	src/ops/mail/job.c src/ops/mail/job.h \
	src/ops/mail/mail.c \
	src/ops/mail/mbox.c src/ops/mail/mbox.h \
	src/ops/mail/verdict.c src/ops/mail/verdict.h \
	src/ops/ops.h \
	src/ops/params.c src/ops/params.h \
	src/ops/request.c src/ops/request.h \
	src/ops/result.c src/ops/result.h \
	src/ops/table.c \
	src/ops/text/bare_cr.c src/ops/text/bare_cr.h \
	src/ops/text/parse.c \
	src/ops/text/recover.c src/ops/text/recover.h \
	src/ops/text/sign.c \
	src/ops/text/verify.c src/ops/text/verify.h
