/* The `clients` list: who may sign as whom. */
#include <openssl/sha.h>
#include <string.h>

#include "daemon/config/parts.h"
#include "util/textfile.h"

#define TOKEN_ADVISED_MIN 16

static bool digest_token(struct loader *loader, const config_setting_t *where,
                         struct client_config *client)
{
    struct buffer token = {0};
    if (!textfile_read_token(client->token_file, client->allow_readable, &token, loader->fault))
        return loader_blame(loader, where, "token_file");
    if (token.size < TOKEN_ADVISED_MIN)
        log_event(LOG_LEVEL_WARNING, "weak-token", "client", client->name, "message",
                  "a short token can be guessed; make one with: openssl rand -hex 32", NULL);
    bool ok = SHA256(token.data, token.size, client->token_digest) != NULL;
    buffer_wipe(&token);
    return ok || loader_fail(loader, where, "token_file", "SHA-256 failed");
}

/* The serving process gets only the digest. */
static bool load_token(struct loader *loader, const config_setting_t *where,
                       struct client_config *client)
{
    client->has_token = true;
    return (loader_replays(loader) || digest_token(loader, where, client)) &&
           loader_share(loader, client->token_digest, sizeof client->token_digest);
}

/* No error, since a file that has such a name must still load. */
static void warn_about_pattern(const struct client_config *client)
{
    const char *name = client->certificate;
    if (name && (name[0] == '.' || strchr(name, '*')))
        log_event(
            LOG_LEVEL_WARNING, "certificate-pattern", "client", client->name, "message",
            "\"certificate\" is one whole name and matches no subdomain; give each host an entry",
            NULL);
}

static bool check_distinct(struct loader *loader, const config_setting_t *where,
                           const struct client_config *client)
{
    const struct config *config = loader->root;
    for (const struct client_config *other = config->clients.items; other < client; other++) {
        if (strcmp(other->name, client->name) == 0)
            return loader_fail(loader, where, "name", "two clients are named \"%s\"", client->name);
        if (client->has_token && other->has_token &&
            memcmp(other->token_digest, client->token_digest, CBIND_DIGEST_SIZE) == 0)
            return loader_fail(loader, where, "token_file",
                               "the clients \"%s\" and \"%s\" have the same token", other->name,
                               client->name);
    }
    return true;
}

static bool finish_client(struct loader *loader, const config_setting_t *where, void *target)
{
    struct client_config *client = target;
    if (!find_credential(loader, where, "token_credential", client->token_credential,
                         &client->token_file))
        return false;
    if (!!client->token_file + !!client->user + !!client->group + !!client->certificate != 1)
        return loader_fail(loader, where, NULL,
                           "the client \"%s\" needs exactly one of \"token_file\", "
                           "\"token_credential\", \"user\", \"group\" and \"certificate\"",
                           client->name);
    warn_about_pattern(client);
    return finish_signers(loader, where, &client->signers) &&
           find_user(loader, where, "user", client->user, &client->uid, NULL) &&
           find_group(loader, where, client->group, &client->gid) &&
           (!client->token_file || load_token(loader, where, client)) &&
           check_distinct(loader, where, client);
}

#define AT(field) .offset = offsetof(struct client_config, field)

static const struct setting client_settings[] = {
    {"name", SETTING_STRING, AT(name), .required = true},
    {"signers", SETTING_STRINGS, AT(signers.names), .required = true},
    {"mail", SETTING_BOOL, AT(mail)},
    {"token_file", SETTING_PATH, AT(token_file)},
    {"token_credential", SETTING_STRING, AT(token_credential)},
    {"allow_readable", SETTING_BOOL, AT(allow_readable)},
    {"user", SETTING_STRING, AT(user)},
    {"group", SETTING_STRING, AT(group)},
    {"certificate", SETTING_STRING, AT(certificate)},
    {0},
};

const struct section client_group = {client_settings, sizeof(struct client_config), finish_client};
