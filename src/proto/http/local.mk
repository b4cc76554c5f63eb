libproto_a_SOURCES += \
	src/proto/http/assets.h \
	src/proto/http/fields.c src/proto/http/fields.h \
	src/proto/http/http.c \
	src/proto/http/openapi.c \
	src/proto/http/parser.c src/proto/http/parser.h \
	src/proto/http/response.c src/proto/http/response.h \
	src/proto/http/routes.c src/proto/http/routes.h \
	src/proto/http/schemas.c src/proto/http/schemas.h \
	src/proto/http/status.h
nodist_libproto_a_SOURCES = src/proto/http/assets.c

PAGE_FILES = \
	$(srcdir)/src/proto/http/page/check.js \
	$(srcdir)/src/proto/http/page/example.txt \
	$(srcdir)/src/proto/http/page/icon.svg \
	$(srcdir)/src/proto/http/page/index.html \
	$(srcdir)/src/proto/http/page/page.css \
	$(srcdir)/src/proto/http/page/page.js \
	$(srcdir)/src/proto/http/page/view.css \
	$(srcdir)/src/proto/http/page/view.js \
	$(srcdir)/src/proto/http/page/wording.js
EXTRA_DIST += src/proto/http/embed.sh $(PAGE_FILES)
CLEANFILES += src/proto/http/assets.c

src/proto/http/assets.c: $(srcdir)/src/proto/http/embed.sh $(PAGE_FILES)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
		$(SHELL) $(srcdir)/src/proto/http/embed.sh $(PAGE_FILES) >$@.new && mv $@.new $@
