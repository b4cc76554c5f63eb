#include "daemon/net/transport.h"

#include <errno.h>
#include <openssl/err.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/macros.h"

/* Limits the encryption done in one callback, so that one connection cannot starve the others. */
#define RECORDS_PER_WRITE 16

bool transport_open(struct transport *transport, int fd, SSL_CTX *context)
{
    *transport = (struct transport){.fd = fd};
    if (!context)
        return true;
    transport->tls = SSL_new(context);
    if (!transport->tls || SSL_set_fd(transport->tls, fd) != 1) {
        ERR_clear_error();
        transport->problem = "out of memory";
        return false;
    }
    SSL_set_accept_state(transport->tls);
    return true;
}

static void end_tls(struct transport *transport)
{
    if (!transport->tls)
        return;
    /* OpenSSL forbids a shutdown after a fatal error. */
    if (!transport->problem && SSL_is_init_finished(transport->tls))
        SSL_shutdown(transport->tls);
    SSL_free(transport->tls);
    ERR_clear_error();
    transport->tls = NULL;
    transport->read_needs_write = false;
}

void transport_close(struct transport *transport)
{
    end_tls(transport);
    close(transport->fd);
}

void transport_shut_down(struct transport *transport)
{
    end_tls(transport);
    shutdown(transport->fd, SHUT_WR);
}

static enum transport_result socket_failure(struct transport *transport)
{
    if (errno == EAGAIN || errno == EINTR)
        return TRANSPORT_BLOCKED;
    transport->problem = "the connection broke";
    return TRANSPORT_FAILED;
}

static enum transport_result tls_failure(struct transport *transport, int error)
{
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return TRANSPORT_BLOCKED;
    if (error == SSL_ERROR_ZERO_RETURN)
        return TRANSPORT_ENDED;
    const char *reason = ERR_reason_error_string(ERR_peek_error());
    transport->problem = reason ? reason : "the connection broke";
    transport->is_tls_error = reason && BIO_number_read(SSL_get_rbio(transport->tls)) > 0;
    ERR_clear_error();
    return TRANSPORT_FAILED;
}

static enum transport_result read_tls(struct transport *transport, uint8_t *data, size_t room,
                                      size_t *size)
{
    ERR_clear_error();
    transport->read_needs_write = false;
    for (size_t got = 0; room - *size >= TRANSPORT_READ_MIN; *size += got) {
        if (SSL_read_ex(transport->tls, data + *size, room - *size, &got) == 1)
            continue;
        int error = SSL_get_error(transport->tls, 0);
        transport->read_needs_write = error == SSL_ERROR_WANT_WRITE;
        enum transport_result result = tls_failure(transport, error);
        if (*size == 0 || result == TRANSPORT_FAILED)
            return result;
        /*
         * This read consumed close_notify, but must return its data first. SHUT_RD makes the socket
         * readable again, so that the next read reports the end.
         */
        if (result == TRANSPORT_ENDED)
            shutdown(transport->fd, SHUT_RD);
        break;
    }
    return TRANSPORT_OK;
}

enum transport_result transport_read(struct transport *transport, uint8_t *data, size_t room,
                                     size_t *size)
{
    *size = 0;
    if (transport->tls)
        return read_tls(transport, data, room, size);
    ssize_t got = recv(transport->fd, data, room, 0);
    if (got < 0)
        return socket_failure(transport);
    *size = (size_t)got;
    return got > 0 ? TRANSPORT_OK : TRANSPORT_ENDED;
}

static enum transport_result write_tls(struct transport *transport, struct evbuffer *output)
{
    ERR_clear_error();
    for (int records = 0; records < RECORDS_PER_WRITE; records++) {
        size_t size = smaller(evbuffer_get_length(output), SSL3_RT_MAX_PLAIN_LENGTH);
        if (size == 0)
            break;
        const uint8_t *data = evbuffer_pullup(output, (ev_ssize_t)size);
        if (!data) {
            transport->problem = "out of memory";
            return TRANSPORT_FAILED;
        }
        if (SSL_write_ex(transport->tls, data, size, &size) != 1) {
            int error = SSL_get_error(transport->tls, 0);
            /* With renegotiation off, WANT_WRITE is the only error that can be retried. */
            if (error == SSL_ERROR_WANT_WRITE)
                return records > 0 ? TRANSPORT_OK : TRANSPORT_BLOCKED;
            return tls_failure(transport, SSL_ERROR_SSL);
        }
        evbuffer_drain(output, size);
    }
    return TRANSPORT_OK;
}

enum transport_result transport_write(struct transport *transport, struct evbuffer *output)
{
    if (transport->tls)
        return write_tls(transport, output);
    return evbuffer_write(output, transport->fd) >= 0 ? TRANSPORT_OK : socket_failure(transport);
}
