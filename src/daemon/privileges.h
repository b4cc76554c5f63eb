/* Dropping root, and keeping private keys out of core dumps and debuggers. */
#ifndef DAEMON_PRIVILEGES_H
#define DAEMON_PRIVILEGES_H

#include "daemon/config/config.h"

/* Disables core dumps and ptrace, and sets no_new_privs. Call it before any key is read. */
bool privileges_seal(struct fault *fault);
/* Plain data, so that it can pass between processes. */
struct account {
    char user[256]; /* for messages; empty if there is none to switch to */
    uid_t uid;
    gid_t gid;
};

struct account account_of(const struct config *config);
/* Switches to the account, if there is one, and checks that root cannot be regained. */
bool privileges_drop(const struct account *account, struct fault *fault);

#endif
