check_PROGRAMS += tests/bench-limit tests/bench-load
tests_bench_limit_SOURCES = tests/bench/limit.c
tests_bench_limit_LDADD = libutil.a $(CRYPTO_LIBS) $(SODIUM_LIBS)
tests_bench_limit_LDFLAGS = $(PROGRAM_LINK)
tests_bench_load_SOURCES = \
	tests/bench/line.c \
	tests/bench/load.c tests/bench/load.h \
	tests/bench/milter.c \
	tests/bench/tally.c tests/bench/tally.h
tests_bench_load_LDADD = libutil.a $(CRYPTO_LIBS)
tests_bench_load_LDFLAGS = $(PROGRAM_LINK)

# As in: make bench BENCH_FLAGS='--repeats 5 mail sign'
.PHONY: bench
bench: all tests/bench-limit tests/bench-load
	@CBIND_BUILD=. $(PYTHON) $(srcdir)/tests/bench/run $(BENCH_FLAGS)
