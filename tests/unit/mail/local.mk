check_PROGRAMS += tests/check-mail
tests_check_mail_SOURCES = $(UNIT_MAIN) \
	tests/unit/mail/fixture.c tests/unit/mail/fixture.h \
	tests/unit/mail/test_codecs.c \
	tests/unit/mail/test_fields.c \
	tests/unit/mail/test_limits.c \
	tests/unit/mail/test_splice.c
tests_check_mail_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_mail_LDADD = $(UNIT_LDADD)
tests_check_mail_DEPENDENCIES = $(LAYERS)

check_PROGRAMS += tests/check-policy
tests_check_policy_SOURCES = $(UNIT_MAIN) tests/unit/mail/test_policy.c
tests_check_policy_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_check_policy_LDADD = $(UNIT_LDADD)
tests_check_policy_DEPENDENCIES = $(LAYERS)
