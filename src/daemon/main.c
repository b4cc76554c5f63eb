/* cbindd's command line and process-wide set-up. */
#include <event2/event.h>
#include <getopt.h>
#include <jansson.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "charset/charset.h"
#include "daemon/keyproc/loading.h"
#include "daemon/scheduling.h"
#include "daemon/supervisor.h"

#define EXIT_USAGE 2
#define DEFAULT_CONFIG SYSCONFDIR "/cbind/cbindd.conf"

static const char usage[] =
    "Usage: cbindd [-n] [-c FILE]\n"
    "Signs and verifies text and mail. It runs in the foreground; SIGHUP reloads, SIGTERM stops.\n"
    "\n"
    "  -c, --config FILE    the configuration (default: " DEFAULT_CONFIG ")\n"
    "  -n, --check          load it with its keys, tokens and certificates, then exit\n"
    "      --list-settings  print the name of every setting\n"
    "  -V, --version\n"
    "  -h, --help\n"
    "\n"
    "Example:\n"
    "  cbindd -n -c cbindd.conf && cbindd -c cbindd.conf\n"
    "\n"
    "See cbindd(8) and cbindd.conf(5).\n";

static void log_for_libevent(int severity, const char *message)
{
    log_event(severity >= EVENT_LOG_WARN ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, "libevent",
              "message", message, NULL);
}

static void setup_daemon_process(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < files.rlim_max) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    /*
     * Ordinary mail reuses heap pages. Larger allocations use mmap, so free returns them at once.
     */
    mallopt(M_MMAP_THRESHOLD, 4 * MIB);
    mallopt(M_TRIM_THRESHOLD, 16 * MIB);
    /* Seed jansson's hash function now, before the worker threads could race to do it. */
    json_object_seed(0);
    event_set_log_callback(log_for_libevent);
}

static void warn_of_missing_charsets(void)
{
    const char *first = NULL;
    if (charset_count_unavailable(&first) > 0)
        log_event(LOG_LEVEL_WARNING, "charsets-missing", "first", first, "message",
                  "iconv cannot load all charsets, so text and mail in those cannot be signed or "
                  "verified; install the C library's gconv modules",
                  NULL);
}

static bool check(const char *path, struct fault *fault)
{
    struct snapshot unwanted = {0};
    struct config *config = config_load(path, &unwanted, fault);
    buffer_wipe(&unwanted.bytes);
    if (!config)
        return false;
    warn_of_missing_charsets();
    size_t keys = cbind_keyring_count(config->ring);
    printf("%s: OK, with %zu %s\n", path, keys, keys == 1 ? "key" : "keys");
    config_unref(config);
    return true;
}

/* This process goes on to serve clients, and never reads a file that the configuration names. */
static bool run(const char *path, struct fault *fault)
{
    struct monitor monitor;
    if (!monitor_start(&monitor, path, fault))
        return false;
    struct loading loading;
    struct config *config = NULL;
    if (loading_start(&loading, &monitor, fault))
        loading_continue(&loading, path, -1, &config, fault);
    loading_end(&loading);
    if (config) {
        warn_of_missing_charsets();
        scheduling_set_policy(config);
        malloc_trim(0);
    }
    bool ok = config && supervisor_run(config, &monitor, fault);
    if (!monitor_stop(&monitor) && ok)
        return fault_set(fault, FAULT_INTERNAL, "a key process has exited with a failure");
    return ok;
}

static bool check_or_run(const char *path, bool only_check, struct fault *fault)
{
    log_configure(LOG_LEVEL_INFO, LOG_TO_STDERR, 0);
    if (!only_check)
        supervisor_block_signals();
    if (!privileges_seal(fault))
        return false;
    setup_daemon_process();
    return only_check ? check(path, fault) : run(path, fault);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},  {"check", no_argument, NULL, 'n'},
        {"list-settings", no_argument, NULL, 'l'}, {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},          {0},
    };
    const char *path = DEFAULT_CONFIG;
    bool only_check = false;
    for (int option; (option = getopt_long(argc, argv, "c:nVh", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 'n':
            only_check = true;
            break;
        case 'l':
            config_list_settings(stdout);
            return EXIT_SUCCESS;
        case 'V':
            printf("cbindd %s\n", cbind_version());
            return EXIT_SUCCESS;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        default:
            fputs("Try: cbindd --help\n", stderr);
            return EXIT_USAGE;
        }
    }
    if (optind < argc) {
        fputs("cbindd: it takes no operand; name the configuration with -c FILE\n", stderr);
        return EXIT_USAGE;
    }
    struct fault fault;
    if (check_or_run(path, only_check, &fault))
        return EXIT_SUCCESS;
    fprintf(stderr, "%scbindd: %s\n", log_error_prefix(), fault.message);
    return EXIT_FAILURE;
}
