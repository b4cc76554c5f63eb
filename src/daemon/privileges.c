#include "daemon/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

bool privileges_seal(struct fault *fault)
{
    /* systemd may have set the limit already, and may block setrlimit with a seccomp filter. */
    struct rlimit core;
    bool no_cores = (getrlimit(RLIMIT_CORE, &core) == 0 && core.rlim_max == 0) ||
                    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0;
    if (no_cores && prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) == 0 &&
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        return true;
    return fault_set(fault, FAULT_INTERNAL, "cannot turn off core dumps: %s", strerror(errno));
}

static bool set_user_and_groups(uid_t uid, gid_t gid)
{
    const struct passwd *entry = getpwuid(uid);
    return (entry ? initgroups(entry->pw_name, gid) : setgroups(1, &gid)) == 0 &&
           setresgid(gid, gid, gid) == 0 && setresuid(uid, uid, uid) == 0;
}

static bool can_regain_root(const struct account *account)
{
    return account->uid != 0 &&
           (setuid(0) == 0 || seteuid(0) == 0 || (account->gid != 0 && setegid(0) == 0));
}

struct account account_of(const struct config *config)
{
    struct account account = {.uid = config->uid, .gid = config->gid};
    snprintf(account.user, sizeof account.user, "%s", config->user ? config->user : "");
    return account;
}

bool privileges_drop(const struct account *account, struct fault *fault)
{
    if (!account->user[0])
        return true;
    if (geteuid() != 0 && geteuid() == account->uid && getuid() == account->uid)
        return true;
    if (!set_user_and_groups(account->uid, account->gid))
        return fault_set(fault, FAULT_FORBIDDEN, "cannot become the user \"%s\": %s%s",
                         account->user, strerror(errno),
                         errno == EPERM ? "; only root can change its user" : "");
    if (can_regain_root(account))
        return fault_set(fault, FAULT_FORBIDDEN,
                         "root can be regained after becoming \"%s\", so the daemon will not run",
                         account->user);
    /* Changing the user resets the dumpable flag. */
    return privileges_seal(fault);
}
