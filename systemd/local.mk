# Below the prefix, where systemd looks for both /usr and /usr/local.
systemdunitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d
tmpfilesdir = $(prefix)/lib/tmpfiles.d

dist_systemdunit_DATA = \
	systemd/cbindd-http.socket systemd/cbindd-line.socket systemd/cbindd-milter.socket
systemdunit_DATA = systemd/cbindd.service
dist_sysusers_DATA = systemd/sysusers.d/cbind.conf
tmpfiles_DATA = systemd/tmpfiles.d/cbind.conf

SYSTEMD_MADE = $(systemdunit_DATA) $(tmpfiles_DATA)
EXTRA_DIST += systemd/cbindd.service.in systemd/tmpfiles.d/cbind.conf.in
CLEANFILES += $(SYSTEMD_MADE)

$(SYSTEMD_MADE): %: $(srcdir)/%.in Makefile
	@$(MKDIR_P) $(@D)
	$(AM_V_GEN)sed -e 's|@sbindir[@]|$(sbindir)|g' -e 's|@sysconfdir[@]|$(sysconfdir)|g' $< >$@
