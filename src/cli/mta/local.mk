cbind_SOURCES += \
	src/cli/mta/pipe.c src/cli/mta/pipe.h \
	src/cli/mta/raw_field.c src/cli/mta/raw_field.h

# OpenSMTPD looks here for a filter that is named without a path.
smtpdfilterdir = $(libexecdir)/opensmtpd
smtpdfilter_PROGRAMS = filter-cbind
filter_cbind_SOURCES = \
	src/cli/mta/milter_client.c src/cli/mta/milter_client.h \
	src/cli/mta/raw_field.c \
	src/cli/mta/smtpd_line.c src/cli/mta/smtpd_line.h \
	src/cli/mta/smtpd_main.c \
	src/cli/mta/smtpd_session.c src/cli/mta/smtpd_session.h
filter_cbind_LDADD = $(LAYERS) $(LAYER_LIBS)
filter_cbind_DEPENDENCIES = $(LAYERS)
filter_cbind_LDFLAGS = $(PROGRAM_LINK)
