# tests/fuzz/fuzz_NAME.c becomes tests/fuzz-NAME. tests/fuzz/run configures a build that can link it.
tests/fuzz-%: $(srcdir)/tests/fuzz/fuzz_%.c $(wildcard $(srcdir)/tests/fuzz/*.h) $(LAYERS)
	@$(MKDIR_P) tests
	$(AM_V_CCLD)$(LIBTOOL) --silent --tag=CC --mode=link $(CC) $(DEFS) $(AM_CPPFLAGS) \
		-I$(top_srcdir)/tests $(CPPFLAGS) $(AM_CFLAGS) -Wno-missing-prototypes $(CFLAGS) \
		-fsanitize=fuzzer $(LDFLAGS) -o $@ $< $(LAYERS) $(LAYER_LIBS) $(GMIME_LIBS)

CLEANFILES += tests/fuzz-*
