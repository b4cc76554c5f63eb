noinst_LIBRARIES += libmail.a
libmail_a_SOURCES = \
	src/mail/author.c src/mail/author.h \
	src/mail/cause.c \
	src/mail/disposition.c src/mail/disposition.h \
	src/mail/harm.c src/mail/harm.h \
	src/mail/header/field.c src/mail/header/field.h \
	src/mail/header/main_part.c src/mail/header/main_part.h \
	src/mail/header/search.c src/mail/header/search.h \
	src/mail/header/sign.c src/mail/header/sign.h \
	src/mail/header/verify.c src/mail/header/verify.h \
	src/mail/label/field.c src/mail/label/field.h \
	src/mail/label/hash.c src/mail/label/hash.h \
	src/mail/label/label.c src/mail/label/label.h \
	src/mail/label/leaf.c src/mail/label/leaf.h \
	src/mail/label/main_topics.c \
	src/mail/label/mend.c src/mail/label/mend.h \
	src/mail/label/signed_part.c \
	src/mail/label/source.c src/mail/label/source.h \
	src/mail/label/structure.c \
	src/mail/label/tlv.c src/mail/label/tlv.h \
	src/mail/label/topics.h \
	src/mail/mail.h \
	src/mail/message.c src/mail/message.h \
	src/mail/patch.c src/mail/patch.h \
	src/mail/policy.c src/mail/policy.h \
	src/mail/reason.c src/mail/reason.h \
	src/mail/recode.c src/mail/recode.h \
	src/mail/select_part.c src/mail/select_part.h \
	src/mail/sign.c \
	src/mail/signer.c src/mail/signer.h \
	src/mail/spam_score.c src/mail/spam_score.h \
	src/mail/splice.c src/mail/splice.h \
	src/mail/verify/block.c src/mail/verify/block.h \
	src/mail/verify/block_search.c \
	src/mail/verify/contents.c src/mail/verify/contents.h \
	src/mail/verify/reading.c src/mail/verify/reading.h \
	src/mail/verify/text_search.c src/mail/verify/text_search.h \
	src/mail/verify/verdict.c src/mail/verify/verdict.h \
	src/mail/verify/verification.c src/mail/verify/verification.h \
	src/mail/verify/verify.c
