#include "cli/io/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/io/files.h"

#define ACL_ATTRIBUTE "system.posix_acl_access"

static const char *volatile temp_path_to_remove;

static void remove_temp_and_reraise(int signal_number)
{
    if (temp_path_to_remove)
        unlink(temp_path_to_remove);
    raise(signal_number);
}

static void remove_on_signals(const char *temp_path)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    temp_path_to_remove = temp_path;
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction action = {.sa_handler = remove_temp_and_reraise,
                                   .sa_flags = (int)SA_RESETHAND};
        struct sigaction before;
        /* A signal that is ignored, as under nohup, stays ignored. */
        if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
    }
}

static int dirname_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (int)(slash - path) + 1 : 0;
}

static bool find_target(struct atomic_file *file, struct fault *fault)
{
    struct stat link;
    if (!file->existed && lstat(file->name, &link) == 0)
        return fault_set(fault, FAULT_NOT_FOUND, "%s: this symbolic link leads to no file",
                         file->name);
    file->target = file->existed ? realpath(file->name, NULL) : strdup(file->name);
    if (!file->target ||
        (file->existed && faccessat(AT_FDCWD, file->target, W_OK, AT_EACCESS) != 0))
        return files_fault(fault, file->name, "write it");
    return true;
}

/* mkstemp would force mode 0600, but a new file must follow the umask and the default ACL. */
static bool create_temp_file(struct atomic_file *file, struct fault *fault)
{
    unsigned long long tag;
    char *temp_path;
    if (getrandom(&tag, sizeof tag, 0) != sizeof tag ||
        asprintf(&temp_path, "%.*s.cbind-%016llx", dirname_length(file->target), file->target,
                 tag) < 0)
        return files_fault(fault, file->name, "write it");
    remove_on_signals(temp_path);
    file->fd =
        open(temp_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, file->existed ? 0600 : 0666);
    if (file->fd >= 0) {
        file->temp_path = temp_path;
        return true;
    }
    files_fault(fault, file->name, "make a file in its directory");
    temp_path_to_remove = NULL;
    free(temp_path);
    return false;
}

static bool keep_owner(const struct atomic_file *file, struct fault *fault)
{
    struct stat now;
    if (fstat(file->fd, &now) == 0 &&
        ((now.st_uid == file->old.st_uid && now.st_gid == file->old.st_gid) ||
         fchown(file->fd, file->old.st_uid, file->old.st_gid) == 0))
        return true;
    return files_fault(fault, file->name, "replace it and keep its owner and group");
}

bool atomic_file_open(struct atomic_file *file, const char *path, const struct stat *old,
                      struct fault *fault)
{
    *file = (struct atomic_file){.name = path, .fd = -1, .existed = old != NULL};
    if (old)
        file->old = *old;
    return find_target(file, fault) && create_temp_file(file, fault) &&
           (!old || keep_owner(file, fault));
}

/*
 * Copies the extended attributes. Only a failure to copy the POSIX ACL is an error: with an ACL,
 * the mode's group bits are its mask, and without it they would grant that access to the whole
 * group.
 */
static bool copy_xattrs(const struct atomic_file *file)
{
    char names[XATTR_LIST_MAX];
    char value[XATTR_SIZE_MAX];
    fremovexattr(file->fd, ACL_ATTRIBUTE);
    ssize_t size = listxattr(file->target, names, sizeof names);
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen(names + at) + 1) {
        const char *name = names + at;
        ssize_t value_size = getxattr(file->target, name, value, sizeof value);
        if ((value_size < 0 || fsetxattr(file->fd, name, value, (size_t)value_size, 0) != 0) &&
            strcmp(name, ACL_ATTRIBUTE) == 0)
            return false;
    }
    return true;
}

static bool is_unchanged(const struct atomic_file *file)
{
    struct stat now;
    const struct stat *old = &file->old;
    return stat(file->target, &now) == 0 && files_same(&now, old) && now.st_size == old->st_size &&
           now.st_mtim.tv_sec == old->st_mtim.tv_sec && now.st_mtim.tv_nsec == old->st_mtim.tv_nsec;
}

static void forget_temp_path(struct atomic_file *file)
{
    temp_path_to_remove = NULL;
    free(file->temp_path);
    file->temp_path = NULL;
}

bool atomic_file_commit(struct atomic_file *file, struct fault *fault)
{
    if (file->existed &&
        (!copy_xattrs(file) || fchmod(file->fd, file->old.st_mode & ALLPERMS) != 0))
        return files_fault(fault, file->name, "replace it and keep its permissions");
    /* fsync before rename, so that a crash leaves either the old file or the whole new one. */
    if (fsync(file->fd) != 0 && errno != EINVAL)
        return files_fault(fault, file->name, "write it");
    if (file->existed && !is_unchanged(file))
        return fault_set(fault, FAULT_BUSY,
                         "%s: another program changed it meanwhile, so it was not replaced",
                         file->name);
    if (rename(file->temp_path, file->target) != 0)
        return files_fault(fault, file->name, "replace it");
    forget_temp_path(file);
    return true;
}

void atomic_file_close(struct atomic_file *file)
{
    if (file->fd >= 0)
        close(file->fd);
    if (file->temp_path)
        unlink(file->temp_path);
    forget_temp_path(file);
    free(file->target);
    *file = (struct atomic_file){.fd = -1};
}
