#include "daemon/keyproc/monitor.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon/keyproc/key_process.h"
#include "daemon/keyproc/wire.h"
#include "util/clock.h"

/* Earlier loads live on while a request uses them. */
#define KEY_PROCESSES_MAX 256
/* A key process has this long to end by itself. */
#define GRACE_MS 2000
#define ANSWER_WAIT_MS 10000

/* Each is one byte. It is answered with one, 0 or an errno, and perhaps a descriptor. */
enum command { SET_UP = 1, START_KEY_PROCESS, OPEN_RESOLV_CONF, UNLINK_SOCKETS };

/* The packet behind SET_UP. */
struct setup {
    struct account account;
    struct sockets sockets;
};

/* ---- In the monitor ---- */

struct child {
    pid_t pid;
    int control;      /* a copy of its end, to see the other end close; -1 after that */
    uint64_t kill_at; /* clock_ms, once `control` is closed */
};

struct monitor_state {
    const char *path;
    int commands; /* -1 once the serving process has closed it or died */
    int exits;
    bool is_set_up;
    struct setup setup;
    struct child children[KEY_PROCESSES_MAX];
    size_t child_count;
    bool child_failed;
};

static void become_key_process(const struct monitor_state *state, int control)
{
    close(state->commands);
    close(state->exits);
    for (size_t i = 0; i < state->child_count; i++) {
        if (state->children[i].control >= 0)
            close(state->children[i].control);
    }
    key_process_run(control, state->path, state->is_set_up ? &state->setup.account : NULL);
    exit(EXIT_SUCCESS);
}

/* The serving process's end of the control socket, or -1 with errno set. */
static int fork_key_process(struct monitor_state *state)
{
    int ends[2];
    errno = EAGAIN;
    if (state->child_count == KEY_PROCESSES_MAX ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    pid_t pid = fork();
    if (pid > 0) {
        state->children[state->child_count++] = (struct child){pid, ends[1], UINT64_MAX};
        return ends[0];
    }
    close(ends[0]);
    if (pid == 0)
        become_key_process(state, ends[1]);
    close(ends[1]);
    return -1;
}

/* False for a command that a sound serving process does not send. */
static bool obey(struct monitor_state *state, uint8_t command)
{
    int fd = -1;
    int error = 0;
    if (command == SET_UP && !state->is_set_up) {
        state->is_set_up = true;
        if (recv(state->commands, &state->setup, sizeof state->setup, 0) != sizeof state->setup)
            return false;
    } else if (command == START_KEY_PROCESS || command == OPEN_RESOLV_CONF) {
        fd = command == START_KEY_PROCESS
                 ? fork_key_process(state)
                 : open(RESOLV_CONF, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
        error = fd < 0 ? errno : 0;
    } else if (command == UNLINK_SOCKETS) {
        sockets_unlink(&state->setup.sockets);
    } else {
        return false;
    }
    bool sent = wire_send_descriptor(state->commands, (uint8_t)error, fd);
    if (fd >= 0)
        close(fd);
    return sent;
}

static void dismiss(struct child *child)
{
    if (child->control < 0)
        return;
    shutdown(child->control, SHUT_RD);
    close(child->control);
    child->control = -1;
    child->kill_at = clock_ms() + GRACE_MS;
}

static void take_command(struct monitor_state *state)
{
    uint8_t command;
    if (recv(state->commands, &command, 1, 0) == 1 && obey(state, command))
        return;
    close(state->commands);
    state->commands = -1;
    for (size_t i = 0; i < state->child_count; i++)
        dismiss(&state->children[i]);
}

static void reap(struct monitor_state *state)
{
    struct signalfd_siginfo unwanted;
    if (read(state->exits, &unwanted, sizeof unwanted) < 0)
        return;
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        state->child_failed |= WIFEXITED(status) && WEXITSTATUS(status) != 0;
        for (size_t i = 0; i < state->child_count; i++) {
            if (state->children[i].pid != pid)
                continue;
            dismiss(&state->children[i]);
            state->children[i] = state->children[--state->child_count];
        }
    }
}

/* Returns how long poll may wait. */
static int kill_overdue(struct monitor_state *state)
{
    int wait = -1;
    for (struct child *child = state->children; child < state->children + state->child_count;
         child++) {
        if (clock_ms() >= child->kill_at) {
            kill(child->pid, SIGKILL);
            child->kill_at = UINT64_MAX;
        } else if (child->kill_at != UINT64_MAX) {
            wait = GRACE_MS / 8;
        }
    }
    return wait;
}

static void wait_and_act(struct monitor_state *state)
{
    struct pollfd watched[2 + KEY_PROCESSES_MAX] = {{state->commands, POLLIN, 0},
                                                    {state->exits, POLLIN, 0}};
    for (size_t i = 0; i < state->child_count; i++)
        watched[2 + i] = (struct pollfd){state->children[i].control, POLLRDHUP, 0};
    if (poll(watched, 2 + state->child_count, kill_overdue(state)) < 0 && errno != EINTR)
        exit(EXIT_FAILURE);
    for (size_t i = 0; i < state->child_count; i++) {
        if (watched[2 + i].revents)
            dismiss(&state->children[i]);
    }
    if (watched[1].revents)
        reap(state);
    if (watched[0].revents)
        take_command(state);
}

/* The signals that stop or reload the daemon stay blocked: they are the serving process's. */
static void become_monitor(const char *path, int commands, int inherited_sockets)
{
    static struct monitor_state state;
    for (int i = 0; i < inherited_sockets; i++)
        close(SD_LISTEN_FDS_START + i);
    prctl(PR_SET_NAME, "cbindd-monitor", 0, 0, 0);
    sigset_t exits;
    sigemptyset(&exits);
    sigaddset(&exits, SIGCHLD);
    sigprocmask(SIG_BLOCK, &exits, NULL);
    state.path = path;
    state.commands = commands;
    state.exits = signalfd(-1, &exits, SFD_NONBLOCK | SFD_CLOEXEC);
    while (state.exits >= 0 && (state.commands >= 0 || state.child_count > 0))
        wait_and_act(&state);
    exit(state.exits < 0 || state.child_failed ? EXIT_FAILURE : EXIT_SUCCESS);
}

/* ---- In the serving process ---- */

bool monitor_start(struct monitor *monitor, const char *path, struct fault *fault)
{
    int inherited_sockets = sd_listen_fds(0);
    int ends[2];
    signal(SIGCHLD, SIG_DFL);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0 ||
        (monitor->pid = fork()) < 0)
        return fault_set(fault, FAULT_INTERNAL, "cannot start the monitor process: %s",
                         strerror(errno));
    if (monitor->pid == 0) {
        close(ends[0]);
        become_monitor(path, ends[1], inherited_sockets);
    }
    close(ends[1]);
    monitor->fd = ends[0];
    return true;
}

/* False, with errno set, on failure. `fd` gets the descriptor that came, or -1. */
static bool ask(const struct monitor *monitor, enum command command, const struct setup *setup,
                int *fd)
{
    uint8_t error = 0;
    *fd = -1;
    if (!wire_send_descriptor(monitor->fd, (uint8_t)command, -1) ||
        (setup && send(monitor->fd, setup, sizeof *setup, MSG_NOSIGNAL) < 0) ||
        poll(&(struct pollfd){monitor->fd, POLLIN, 0}, 1, ANSWER_WAIT_MS) == 0 ||
        wire_receive_descriptor(monitor->fd, &error, fd) != 1) {
        shutdown(monitor->fd, SHUT_RDWR);
        error = ESRCH;
    }
    errno = error;
    return error == 0;
}

bool monitor_set_up(struct monitor *monitor, const struct account *account, struct sockets *sockets,
                    struct fault *fault)
{
    int none;
    if (!ask(monitor, SET_UP, &(struct setup){*account, *sockets}, &none))
        return fault_set(fault, FAULT_INTERNAL, "the monitor process does not answer");
    for (size_t i = 0; i < sockets->count; i++)
        sockets->items[i].inode = 0;
    return true;
}

int monitor_start_key_process(struct monitor *monitor, struct fault *fault)
{
    int control;
    bool answered = ask(monitor, START_KEY_PROCESS, NULL, &control);
    if (control < 0)
        fault_set(fault, FAULT_INTERNAL, "cannot start a key process: %s",
                  strerror(answered ? EMFILE : errno));
    return control;
}

int monitor_open_resolv_conf(struct monitor *monitor)
{
    int fd;
    ask(monitor, OPEN_RESOLV_CONF, NULL, &fd);
    return fd;
}

void monitor_unlink_sockets(struct monitor *monitor)
{
    int none;
    ask(monitor, UNLINK_SOCKETS, NULL, &none);
}

bool monitor_stop(struct monitor *monitor)
{
    close(monitor->fd);
    int status = 0;
    uint64_t deadline = clock_ms() + ANSWER_WAIT_MS;
    while (waitpid(monitor->pid, &status, WNOHANG) == 0 && clock_ms() < deadline)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    return !WIFEXITED(status) || WEXITSTATUS(status) == 0;
}
