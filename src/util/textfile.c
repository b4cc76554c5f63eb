#include "util/textfile.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "util/bom.h"

#define TOKEN_MAX 1024
#define SECRET_FILE_MAX (16 * KIB)

static bool read_whole(int fd, size_t limit, struct buffer *text, struct stat *status,
                       struct fault *fault)
{
    if (fstat(fd, status) != 0)
        return fault_set(fault, FAULT_INTERNAL, "%s", strerror(errno));
    if (S_ISDIR(status->st_mode))
        return fault_set(fault, FAULT_BAD_REQUEST, "this is a directory, not a file");
    /* A pipe has no size, and a buffer that grew would leave copies behind. */
    size_t expected = status->st_size > 0 ? smaller((size_t)status->st_size, limit) : limit;
    if (!buffer_reserve(text, expected + 1))
        return fault_no_memory(fault);
    while (text->size <= expected) {
        ssize_t got = read(fd, text->data + text->size, expected + 1 - text->size);
        if (got == 0)
            return true;
        if (got > 0)
            text->size += (size_t)got;
        else if (errno != EINTR)
            return fault_set(fault, FAULT_INTERNAL, "cannot read it: %s", strerror(errno));
    }
    if (expected < limit)
        return fault_set(fault, FAULT_BUSY, "it grew while it was read");
    return fault_set(fault, FAULT_TOO_LARGE, "it is larger than the limit of %zu bytes", limit);
}

static bool narrow(struct buffer *text, const struct bom *bom, struct fault *fault)
{
    iconv_t converter = iconv_open("utf-8", bom->name);
    if (converter == (iconv_t)-1)
        return fault_set(fault, FAULT_INTERNAL, "this system cannot decode %s", bom->name);
    struct buffer utf8 = {0};
    bool ok = buffer_reserve(&utf8, text->size * 2) || fault_no_memory(fault);
    if (ok) {
        char *in = (char *)text->data + bom->size;
        char *out = (char *)utf8.data;
        size_t in_left = text->size - bom->size;
        size_t out_left = utf8.capacity - 1;
        if (iconv(converter, &in, &in_left, &out, &out_left) == (size_t)-1)
            ok = fault_set(fault, FAULT_INVALID_UTF8, "it is marked as %s, but byte %zu is not",
                           bom->name, text->size - in_left);
        utf8.size = (size_t)((uint8_t *)out - utf8.data);
    }
    iconv_close(converter);
    buffer_wipe(text);
    *text = utf8;
    return ok;
}

static void drop_front(struct buffer *text, size_t size)
{
    text->size -= size;
    memmove(text->data, text->data + size, text->size);
}

static bool drop_bom(struct buffer *text, struct fault *fault)
{
    const struct bom *bom = bom_find(span_of_buffer(text), NULL);
    if (bom && !narrow(text, bom, fault))
        return false;
    if (span_starts(span_of_buffer(text), CBIND_UTF8_BOM))
        drop_front(text, strlen(CBIND_UTF8_BOM));
    return buffer_terminate(text) || fault_no_memory(fault);
}

static bool open_fault(const char *path, struct fault *fault)
{
    int error = errno;
    struct stat status;
    if (error != EACCES || stat(path, &status) != 0)
        return fault_set(fault, FAULT_NOT_FOUND, "%s: cannot open it: %s", path, strerror(error));
    return fault_set(fault, FAULT_NOT_FOUND,
                     "%s: cannot open it: %s (it belongs to %u:%u with mode %04o, and this process "
                     "runs as %u:%u)",
                     path, strerror(error), status.st_uid, status.st_gid, status.st_mode & 07777,
                     geteuid(), getegid());
}

bool textfile_read(const char *path, size_t limit, struct buffer *text, struct stat *status,
                   struct fault *fault)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return open_fault(path, fault);
    struct stat unwanted;
    bool ok =
        read_whole(fd, limit, text, status ? status : &unwanted, fault) && drop_bom(text, fault);
    close(fd);
    if (ok)
        return true;
    buffer_wipe(text);
    return fault_prefix(fault, "%s", path);
}

/* systemd grants a credential through an ACL, which shows as a group bit. */
static bool is_credential(const char *path)
{
    const char *directory = secure_getenv("CREDENTIALS_DIRECTORY");
    size_t size = directory ? strlen(directory) : 0;
    return size > 0 && strncmp(path, directory, size) == 0 && path[size] == '/' &&
           !strchr(path + size + 1, '/');
}

/* Sets the fault to a remedy after which this process can still read the file. */
static void advise_on_mode(const char *path, const struct stat *status, struct fault *fault)
{
    uid_t user = geteuid();
    struct statvfs mount;
    if (statvfs(path, &mount) == 0 && (mount.f_flag & ST_RDONLY))
        fault_set(
            fault, FAULT_FORBIDDEN,
            "it is on a read-only mount, so set that, or mount it with owner %u and mode 0400",
            user);
    else if (user == 0 || user == status->st_uid)
        fault_set(fault, FAULT_FORBIDDEN, "run: chmod 600 '%s'", path);
    else if (status->st_uid == 0 && getegid() != 0)
        fault_set(fault, FAULT_FORBIDDEN,
                  "root owns it and this process runs as user %u, so run as root: chgrp %u '%s' && "
                  "chmod 640 '%s'",
                  user, getegid(), path, path);
    else
        fault_set(fault, FAULT_FORBIDDEN,
                  "user %u owns it and this process runs as user %u, so run as root: chown %u '%s' "
                  "&& chmod 600 '%s'",
                  status->st_uid, user, user, path, path);
}

bool textfile_check_secret(const char *path, const struct stat *status, const char *what,
                           struct fault *fault)
{
    /* root:service with mode 0640 is how a service reads a secret that it cannot replace. */
    bool group_may_read = status->st_uid == 0 && (status->st_gid != 0 || is_credential(path));
    mode_t refused = S_IROTH | S_IWOTH | S_IWGRP | (group_may_read ? 0 : S_IRGRP);
    if (!S_ISREG(status->st_mode) || !(status->st_mode & refused))
        return true;
    advise_on_mode(path, status, fault);
    return fault_set(
        fault, FAULT_FORBIDDEN,
        "%s: others can read or change this %s (mode %04o), which needs allow_readable "
        "(for the command, --allow-readable); %s",
        path, what, status->st_mode & 07777, fault->message);
}

static bool read_secret(const char *path, const char *what, bool allow_readable,
                        struct buffer *text, struct fault *fault)
{
    struct stat status = {0};
    return textfile_read(path, SECRET_FILE_MAX, text, &status, fault) &&
           (allow_readable || textfile_check_secret(path, &status, what, fault));
}

static bool trim_token(const char *path, struct buffer *token, struct fault *fault)
{
    drop_front(token, strspn((char *)token->data, " \t\r\n"));
    while (token->size > 0 && isspace(token->data[token->size - 1]))
        token->size--;
    token->data[token->size] = 0;
    for (size_t i = 0; i < token->size; i++) {
        if (token->data[i] <= ' ' || token->data[i] > '~')
            return fault_set(fault, FAULT_BAD_REQUEST,
                             "%s: a token file holds one word of printable ASCII, and this one has "
                             "a space, a second line or another character",
                             path);
    }
    if (token->size == 0 || token->size > TOKEN_MAX)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s: a token has 1 to %d characters, and this one has %zu; make one "
                         "with: openssl rand -hex 32",
                         path, TOKEN_MAX, token->size);
    return true;
}

bool textfile_read_token(const char *path, bool allow_readable, struct buffer *token,
                         struct fault *fault)
{
    if (read_secret(path, "token", allow_readable, token, fault) && trim_token(path, token, fault))
        return true;
    buffer_wipe(token);
    return false;
}

static bool keep_first_line(const char *path, const char *what, struct buffer *text,
                            struct fault *fault)
{
    size_t size = strcspn((char *)text->data, "\r\n");
    if (size < text->size && text->data[size] == 0)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s: the %s holds a NUL byte; save it as UTF-8",
                         path, what);
    if (size == 0 || size > PASSPHRASE_MAX)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s: its first line must be the %s, of 1 to %d bytes", path, what,
                         PASSPHRASE_MAX);
    text->size = size;
    return true;
}

bool textfile_read_passphrase(const char *path, const char *what, bool allow_readable,
                              struct buffer *passphrase, struct fault *fault)
{
    if (read_secret(path, what, allow_readable, passphrase, fault) &&
        keep_first_line(path, what, passphrase, fault))
        return true;
    buffer_wipe(passphrase);
    return false;
}
