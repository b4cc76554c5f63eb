# Pages are found by name, so a new one needs no entry here.
man1_MANS = $(wildcard $(srcdir)/doc/man/*.1)
man3_MANS = $(wildcard $(srcdir)/doc/man/*.3)
man5_MANS = $(wildcard $(srcdir)/doc/man/*.5)
man7_MANS = $(wildcard $(srcdir)/doc/man/*.7)
man8_MANS = $(wildcard $(srcdir)/doc/man/*.8)

# The README's paths into doc/ hold where it is installed, too.
doc_DATA = README NEWS
pagesdir = $(docdir)/doc
pages_DATA = $(wildcard $(srcdir)/doc/*.md $(srcdir)/doc/*.png)
examplesdir = $(pagesdir)/examples
examples_DATA = $(wildcard $(srcdir)/doc/examples/*.*)
