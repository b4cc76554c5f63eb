#include "cli/options.h"

#define TIMEOUT_MAX_SECONDS 86400

const struct cli_option option_key_file = {
    .name = "key-file",
    .value = "FILE",
    .repeats = true,
    .summary = "A private key, a directory of *.key files or a pkcs11: URI; the first key that "
               "matches signs, and all of them verify",
};
const struct cli_option option_passphrase_file = {
    .name = "passphrase-file",
    .value = "FILE",
    .summary = "Read the key's passphrase or the token's PIN from this file, and do not ask",
};
const struct cli_option option_allow_readable = {
    .name = "allow-readable",
    .summary = "Take keys and other secrets from files that others can read",
};
const struct cli_option option_trust = {
    .name = "trust",
    .value = "FILE|DIR",
    .repeats = true,
    .summary = "A public key or JWK set to believe, or a directory of *.pub files",
};
const struct cli_option option_signer = {
    .name = "signer",
    .value = "NAME",
    .summary = "The signer, for a key file without a Signer: line",
};
const struct cli_option option_key = {
    .name = "key",
    .value = "NAME",
    .summary = "The key's name, for a key file without a Key: line",
};
const struct cli_option option_subdomains = {
    .name = "subdomains",
    .summary = "Let a key sign mail from the domains below its signer too",
};
const struct cli_option option_dns = {
    .name = "dns",
    .summary = "Ask the signer's DNS for a key that is not at hand",
};
const struct cli_option option_dns_server = {
    .name = "dns-server",
    .value = "ADDRESS",
    .repeats = true,
    .summary = "Ask this DNS server, as 192.0.2.53 or [::1]:5353, and not the system's",
};
const struct cli_option option_timeout = {
    .name = "timeout",
    .value = "SECONDS",
    .summary = "How long to wait for a silent daemon (60) or for DNS (5)",
};
const struct cli_option option_output = {
    .name = "output",
    .letter = 'o',
    .value = "FILE",
    .summary = "Write the output to this file, whole or not at all",
};
const struct cli_option option_in_place = {
    .name = "in-place",
    .letter = 'i',
    .summary = "Replace the input file in one step, keeping its mode and owner",
};
const struct cli_option option_json = {
    .name = "json",
    .summary = "Print the result, or the error, as one line of JSON",
};
const struct cli_option option_quiet = {
    .name = "quiet",
    .letter = 'q',
    .summary = "Print no report and no warnings; the exit status tells the result",
};
const struct cli_option option_color = {
    .name = "color",
    .value = "WHEN",
    .choices = (const char *const[]){"auto", "always", "never", NULL},
    .summary = "When to use colour; auto means on a terminal, unless NO_COLOR is set",
};
const struct cli_option option_connect = {
    .name = "connect",
    .value = "ADDRESS",
    .summary = "Ask the daemon at unix:PATH, tcp:HOST:PORT or a socket's path",
};
const struct cli_option option_token_file = {
    .name = "token-file",
    .value = "FILE",
    .summary = "Show the daemon this token; by default the value of CBIND_TOKEN",
};
const struct cli_option option_allow_plain_token = {
    .name = "allow-plain-token",
    .summary = "Send the token to another machine even without TLS",
};
const struct cli_option option_tls = {
    .name = "tls",
    .summary = "Speak TLS to the daemon; each option below implies it",
};
const struct cli_option option_tls_ca = {
    .name = "tls-ca",
    .value = "FILE",
    .summary = "Believe only these certificates, and not the system's",
};
const struct cli_option option_tls_cert = {
    .name = "tls-cert",
    .value = "FILE",
    .summary = "Show the daemon this client certificate",
};
const struct cli_option option_tls_key = {
    .name = "tls-key",
    .value = "FILE",
    .summary = "That certificate's private key, if it is in a file of its own",
};
const struct cli_option option_tls_name = {
    .name = "tls-name",
    .value = "NAME",
    .summary = "The name that the daemon's certificate must have; by default HOST",
};

bool options_timeout(const struct command *command, unsigned *milliseconds, struct fault *fault)
{
    uint64_t seconds = 0;
    if (!command_number(command, option_timeout.name, 1, TIMEOUT_MAX_SECONDS, &seconds, fault))
        return false;
    if (seconds > 0)
        *milliseconds = (unsigned)seconds * 1000;
    return true;
}
