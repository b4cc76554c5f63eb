/* Confines a process for good, with Landlock and seccomp. doc/security.md says to what. */
#ifndef DAEMON_SANDBOX_H
#define DAEMON_SANDBOX_H

enum sandbox_role { SANDBOX_SERVER, SANDBOX_KEYS };
enum sandbox_part { SANDBOX_LANDLOCK = 1, SANDBOX_SECCOMP = 2 };

/*
 * Call it while there is one thread, after privileges_seal. Returns the parts that are
 * not in force, because the kernel or the build lacks them.
 */
unsigned sandbox_enter(enum sandbox_role role);
/* Logs one warning about that result, unless it is 0. */
void sandbox_warn(unsigned missing);

#endif
