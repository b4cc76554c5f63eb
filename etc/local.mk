samplesdir = $(docdir)/etc
samples_DATA = $(wildcard $(srcdir)/etc/*.conf $(srcdir)/etc/*.cfg)

INSTALLED_CONFIG = $(DESTDIR)$(sysconfdir)/cbind/cbindd.conf

# The administrator's file is never overwritten, and is removed only if it was never changed.
install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(sysconfdir)/cbind"
	test -e "$(INSTALLED_CONFIG)" || $(INSTALL_DATA) $(srcdir)/etc/cbindd.conf "$(INSTALLED_CONFIG)"

uninstall-local:
	if cmp -s $(srcdir)/etc/cbindd.conf "$(INSTALLED_CONFIG)"; then rm "$(INSTALLED_CONFIG)"; fi
