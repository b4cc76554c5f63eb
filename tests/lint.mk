# make format: rewrites the C files in the project's style.
# make lint: checks that style, the direction of includes, the scripts and the man pages.
# make tidy: clang-tidy, with clang's analyzer.
sources_named = $(shell cd $(srcdir) && find src tests tools doc -name node_modules -prune -o \
	-type f -name '$(1)' -print | sort)
scripts_for = $(shell cd $(srcdir) && grep -rslE '^.(!/.*| shellcheck shell=)$(1)$$' \
	--exclude-dir=node_modules bootstrap .ci tests tools doc/examples src)

.PHONY: format lint lint-c lint-layers lint-shell lint-python lint-man tidy
format:
	cd $(srcdir) && clang-format -i $(call sources_named,*.[ch])

lint: lint-c lint-layers lint-shell lint-python lint-man

lint-c:
	cd $(srcdir) && clang-format --dry-run --Werror $(call sources_named,*.[ch])

lint-layers:
	cd $(srcdir) && $(PYTHON) tools/check-layers src

lint-shell:
	cd $(srcdir) && shellcheck -x $(sort $(call scripts_for,sh) $(call sources_named,*.sh) \
		$(call sources_named,*.bash))

lint-python:
	cd $(srcdir) && $(PYTHON) -m flake8 $(sort $(call scripts_for,python3) $(call sources_named,*.py))

lint-man:
	mandoc -Tlint -Wwarning $(srcdir)/doc/man/*

tidy: $(BUILT_SOURCES)
	$(MAKE) $(AM_MAKEFLAGS) $(addprefix tidy/,$(call sources_named,*.c))

# Each assertion in a test is a branch, and following them all takes minutes.
tidy/tests/%.c: TIDY_DEPTH = -Xclang -analyzer-config -Xclang mode=shallow,max-nodes=10000

tidy/%.c: $(srcdir)/%.c
	@clang-tidy --quiet $< -- $(DEFS) $(UNIT_CPPFLAGS) -idirafter $(top_srcdir)/src/lib -std=gnu11 \
		-fno-caret-diagnostics $(TIDY_DEPTH)
