/* The groups of the configuration, and what they share. Private to this directory. */
#ifndef DAEMON_CONFIG_PARTS_H
#define DAEMON_CONFIG_PARTS_H

#include "daemon/config/config.h"

extern const struct section listener_group;
extern const struct section tls_group;
extern const struct section key_group;
extern const struct section trust_group;
extern const struct section client_group;
extern const struct section mail_group;

/* Logs a warning for each `mail` setting that may sign too much, or nothing. */
void warn_about_mail(const struct config *config);

/* Each of these blames the member of `where` that it reads. */

/* Checks and indexes `signers`. */
bool finish_signers(struct loader *loader, const config_setting_t *where, struct signer_set *set);
/* Sets *networks, unless the list is absent. */
bool parse_networks(struct loader *loader, const config_setting_t *where, const char *member,
                    const struct string_list *texts, struct network **networks);
/* A NULL name gives -1. `gid` may be NULL; else it gets the user's primary group. */
bool find_user(struct loader *loader, const config_setting_t *where, const char *member,
               const char *name, uid_t *uid, gid_t *gid);
/* A NULL name leaves *gid alone. */
bool find_group(struct loader *loader, const config_setting_t *where, const char *name, gid_t *gid);
/*
 * Points *path, unless it is set too, at the systemd credential `name`, which may be NULL. Outside
 * systemd the credential cannot be had, and that is an error.
 */
bool find_credential(struct loader *loader, const config_setting_t *where, const char *member,
                     const char *name, const char **path);

#endif
