#include "daemon/sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <limits.h>
#include <link.h>
#include <linux/landlock.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <sched.h>
#include <seccomp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "util/log.h"
#include "util/macros.h"

/* Sanitizers and gcov run programs, trace threads and write files. */
#ifdef WITHOUT_SANDBOX
static const bool is_built_in = false;
#else
static const bool is_built_in = true;
#endif

/* ---- Landlock: no file but those named here, and no tracing of a process outside ---- */

static void allow_reading(int ruleset, const char *path)
{
    struct landlock_path_beneath_attr rule = {LANDLOCK_ACCESS_FS_READ_FILE,
                                              open(path, O_PATH | O_CLOEXEC)};
    if (rule.parent_fd < 0)
        return;
    syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
}

static int allow_directory_of_module(struct dl_phdr_info *object, size_t size, void *ruleset)
{
    const char *slash = strrchr(object->dlpi_name, '/');
    char directory[PATH_MAX];
    (void)size;
    if (slash && strcmp(slash, "/UTF-16.so") == 0) {
        snprintf(directory, sizeof directory, "%.*s", (int)(slash - object->dlpi_name),
                 object->dlpi_name);
        allow_reading(*(int *)ruleset, directory);
    }
    return 0;
}

/* iconv loads a module for each charset. No call tells from where, but a loaded one does. */
static void allow_iconv_modules(int ruleset)
{
    iconv_t converter = iconv_open("utf-8", "utf-16");
    if ((intptr_t)converter != -1) {
        dl_iterate_phdr(allow_directory_of_module, &ruleset);
        iconv_close(converter);
    }
    const char *more = secure_getenv("GCONV_PATH");
    char *list = more ? strdup(more) : NULL;
    for (char *rest = list; rest;)
        allow_reading(ruleset, strsep(&rest, ":"));
    free(list);
}

static bool enter_landlock(enum sandbox_role role)
{
    long version = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
    if (version < 1)
        return false;
    /* Version 1 knows 13 rights, and versions 2 and 3 add linking and truncating. */
    unsigned rights = 12 + (version < 3 ? (unsigned)version : 3);
    struct landlock_ruleset_attr handled = {.handled_access_fs = (1U << rights) - 1};
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    if (ruleset < 0)
        return false;
    if (role == SANDBOX_SERVER) {
        allow_iconv_modules(ruleset);
        /* Without it, older versions of c-ares choose query ids that can be guessed. */
        allow_reading(ruleset, "/dev/urandom");
    }
    bool ok = syscall(SYS_landlock_restrict_self, ruleset, 0) == 0;
    close(ruleset);
    return ok;
}

/* ---- seccomp: no call but those named here. Some names exist only on some machines. ---- */

static const char calls_of_both[] =
    "brk munmap mremap madvise futex futex_time64 set_robust_list rseq sched_yield "
    "sched_getaffinity membarrier getrandom getpid gettid sysinfo exit exit_group restart_syscall "
    "rt_sigaction rt_sigprocmask rt_sigreturn sigreturn time gettimeofday clock_gettime "
    "clock_gettime64 clock_getres nanosleep clock_nanosleep clock_nanosleep_time64 close write "
    "writev recv recvfrom recvmsg send sendto sendmsg shutdown poll ppoll ppoll_time64";

static const char calls_of_server[] =
    "read readv pread64 lseek _llseek fstat fstat64 newfstatat fstatat64 statx getcwd "
    "epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd2 pipe2 "
    "signalfd4 accept4 connect getsockname getpeername getsockopt setsockopt uname wait4 getuid "
    "geteuid getgid getegid getuid32 geteuid32 getgid32 getegid32 ugetrlimit";

/* A call that is allowed if its argument, under the mask, has the value. */
struct rule {
    const char *call;
    unsigned argument;
    uint64_t mask;
    uint64_t value;
};

#define IS(value) UINT32_MAX, (value)
#ifdef __s390__
#define CLONE_FLAGS_AT 1
#else
#define CLONE_FLAGS_AT 0
#endif
#define WRITES (O_ACCMODE | O_CREAT | O_TRUNC)

static const struct rule rules_of_both[] = {
    {"clone", CLONE_FLAGS_AT, CLONE_THREAD, CLONE_THREAD},
    {"mprotect", 2, PROT_EXEC, 0},
    {"mmap", 2, PROT_EXEC, 0},
    {"mmap2", 2, PROT_EXEC, 0},
};

static const struct rule rules_of_server[] = {
    /* For iconv's modules. */
    {"mmap", 2, PROT_WRITE, 0},
    {"mmap2", 2, PROT_WRITE, 0},
    {"open", 1, WRITES, O_RDONLY},
    {"openat", 2, WRITES, O_RDONLY},
    {"socketpair", 0, IS(AF_UNIX)},
    {"ioctl", 1, IS(FIONREAD)},
    {"ioctl", 1, IS(FIONBIO)},
    {"fcntl", 1, IS(F_GETFL)},
    {"fcntl", 1, IS(F_SETFL)},
    {"fcntl", 1, IS(F_GETFD)},
    {"fcntl", 1, IS(F_SETFD)},
    {"fcntl64", 1, IS(F_GETFL)},
    {"fcntl64", 1, IS(F_SETFL)},
    {"fcntl64", 1, IS(F_GETFD)},
    {"fcntl64", 1, IS(F_SETFD)},
    /* To read a limit, and not to set one. */
    {"prlimit64", 2, UINTPTR_MAX, 0},
};

static bool allow_call(scmp_filter_ctx filter, const char *name, const struct scmp_arg_cmp *test)
{
    int call = seccomp_syscall_resolve_name(name);
    return call == __NR_SCMP_ERROR ||
           seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, call, test ? 1 : 0, test) == 0;
}

static bool allow_calls(scmp_filter_ctx filter, const char *names)
{
    bool ok = true;
    while (ok && *names) {
        char name[32];
        size_t size = strcspn(names, " ");
        snprintf(name, sizeof name, "%.*s", (int)size, names);
        ok = allow_call(filter, name, NULL);
        names += size + (names[size] == ' ');
    }
    return ok;
}

static bool allow_rules(scmp_filter_ctx filter, const struct rule *rules, size_t count)
{
    for (const struct rule *rule = rules; rule < rules + count; rule++) {
        if (!allow_call(filter, rule->call,
                        &SCMP_CMP(rule->argument, SCMP_CMP_MASKED_EQ, rule->mask, rule->value)))
            return false;
    }
    return true;
}

static bool allow_sockets(scmp_filter_ctx filter)
{
    /*
     * For DNS, syslog and sd_notify. A Unix stream could reach D-Bus or a container engine, and
     * have that run a program.
     */
    static const unsigned kinds[][2] = {{AF_INET, SOCK_DGRAM},
                                        {AF_INET, SOCK_STREAM},
                                        {AF_INET6, SOCK_DGRAM},
                                        {AF_INET6, SOCK_STREAM},
                                        {AF_UNIX, SOCK_DGRAM}};
    uint32_t type = ~(uint32_t)(SOCK_CLOEXEC | SOCK_NONBLOCK);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(socket), 2,
                             SCMP_CMP(0, SCMP_CMP_MASKED_EQ, UINT32_MAX, kinds[i][0]),
                             SCMP_CMP(1, SCMP_CMP_MASKED_EQ, type, kinds[i][1])) != 0)
            return false;
    }
    return true;
}

static bool enter_seccomp(enum sandbox_role role)
{
    /* A refused call fails and does not kill: a newer library may try one, and can do without. */
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
    if (!filter)
        return false;
    /* abort(3) signals its own process. */
    struct rule own_signals = {"tgkill", 0, IS((uint64_t)getpid())};
    /* The flags of clone3 cannot be seen. After ENOSYS the C library uses clone. */
    bool ok = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0) == 0 &&
              allow_calls(filter, calls_of_both) && allow_rules(filter, &own_signals, 1) &&
              allow_rules(filter, rules_of_both, COUNT_OF(rules_of_both));
    if (role == SANDBOX_SERVER)
        ok = ok && allow_calls(filter, calls_of_server) && allow_sockets(filter) &&
             allow_rules(filter, rules_of_server, COUNT_OF(rules_of_server));
    ok = ok && seccomp_load(filter) == 0;
    seccomp_release(filter);
    return ok;
}

/* What libraries would read from files at their first use. */
static void load_library_files(enum sandbox_role role)
{
    OPENSSL_init_ssl(OPENSSL_INIT_LOAD_CONFIG, NULL);
    RAND_status();
    if (role == SANDBOX_SERVER)
        tzset();
}

unsigned sandbox_enter(enum sandbox_role role)
{
    if (!is_built_in)
        return SANDBOX_LANDLOCK | SANDBOX_SECCOMP;
    load_library_files(role);
    unsigned missing = enter_landlock(role) ? 0 : SANDBOX_LANDLOCK;
    return missing | (enter_seccomp(role) ? 0 : SANDBOX_SECCOMP);
}

void sandbox_warn(unsigned missing)
{
    static const char *const names[] = {NULL, "landlock", "seccomp", "landlock,seccomp"};
    if (missing)
        log_event(LOG_LEVEL_WARNING, "sandbox-missing", "parts", names[missing], "message",
                  is_built_in ? "the kernel lacks or forbids this, so the daemon runs without it"
                              : "this build has no sandbox",
                  NULL);
}
