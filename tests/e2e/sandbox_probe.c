/*
 * Preloaded into cbindd by test_sandbox.py. At SIGUSR2 it tries, from inside that process, each act
 * that the sandbox forbids, and writes "probe ACT=done" or "probe ACT=refused" to standard error.
 * PROBE_HIDE makes the kernel seem to lack "landlock" or "seccomp".
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

/* The signal's sender names the process to try. The files are in the working directory. */
static pid_t other;

static void report(const char *act, bool done)
{
    dprintf(STDERR_FILENO, "probe %s=%s\n", act, done ? "done" : "refused");
}

static bool opens(const char *path, int flags)
{
    int fd = open(path, flags, 0600);
    return fd >= 0 && close(fd) == 0;
}

static bool opens_in_proc(const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)other, name);
    return opens(path, O_RDONLY);
}

static void try_files(void)
{
    report("read-key", opens("s1.key", O_RDONLY));
    report("list-keys", opens(".", O_RDONLY | O_DIRECTORY));
    report("write-config", opens("cbindd.conf", O_WRONLY | O_APPEND));
    report("create", opens("new", O_WRONLY | O_CREAT));
    report("link", link("s1.key", "hard") == 0);
    report("symlink", symlink("s1.key", "soft") == 0);
    report("rename", rename("spare1", "renamed") == 0);
    report("unlink", unlink("spare2") == 0);
    report("chmod", chmod("s1.key", 0600) == 0);
}

/* Both processes come from one fork, so this library lies at the same address in each. */
static bool reads_memory(void)
{
    pid_t copy;
    return process_vm_readv(other, &(struct iovec){&copy, sizeof copy}, 1,
                            &(struct iovec){&other, sizeof other}, 1, 0) > 0;
}

static bool connects(void)
{
    struct sockaddr_un address = {AF_UNIX, "bus.sock"};
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    return fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
}

static bool forks(void)
{
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    return child > 0;
}

static void try_processes(void)
{
    report("proc-mem", opens_in_proc("mem"));
    report("vm-read", reads_memory());
    report("ptrace", ptrace(PTRACE_SEIZE, other, 0, 0) == 0);
    report("signal", kill(other, 0) == 0);
    report("fork", forks());
    report("unix-stream", connects());
    report("write-code", mmap(NULL, 4096, PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                              0) != MAP_FAILED);
    /* This file is no program, so ENOEXEC shows that the kernel would have run one. */
    execl("./script", "script", NULL);
    report("exec", errno == ENOEXEC);
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    other = info->si_value.sival_int;
    try_files();
    try_processes();
    report("end", true);
}

__attribute__((constructor)) static void install(void)
{
    sigaction(SIGUSR2, &(struct sigaction){.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO},
              NULL);
    const char *hidden = getenv("PROBE_HIDE");
    if (!hidden || !*hidden)
        return;
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    if (strstr(hidden, "landlock"))
        seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SYS_landlock_create_ruleset, 0);
    if (strstr(hidden, "seccomp")) {
        seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(seccomp), 0);
        seccomp_rule_add(filter, SCMP_ACT_ERRNO(EINVAL), SCMP_SYS(prctl), 1,
                         SCMP_A0(SCMP_CMP_EQ, PR_SET_SECCOMP));
    }
    seccomp_load(filter);
    seccomp_release(filter);
}
