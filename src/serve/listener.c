#include "serve/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BACKLOG 128

static bool parse_host(const char *text, size_t length, union socket_address *address)
{
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[INET6_ADDRSTRLEN];

    if (length >= sizeof(host))
        return false;
    snprintf(host, sizeof(host), "%.*s", (int)length - 2 * bracketed, text + bracketed);
    memset(address, 0, sizeof(*address));
    address->any.sa_family = bracketed ? AF_INET6 : AF_INET;
    if (bracketed)
        return inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1;
    return inet_pton(AF_INET, strcasecmp(host, "localhost") ? host : "127.0.0.1",
                     &address->v4.sin_addr) == 1;
}

/* The colon before the port; else the end of the text. */
static const char *end_of_host(const char *text)
{
    const char *bracket = strrchr(text, ']');

    return strchrnul(bracket ? bracket : text, ':');
}

static bool is_port(const char *text)
{
    return *text && !text[strspn(text, "0123456789")] && strtoul(text, NULL, 10) <= UINT16_MAX;
}

int socket_address_parse(const char *text, union socket_address *address, struct failure *failure)
{
    const char *colon = end_of_host(text), *digits = colon + (*colon == ':');

    *address = (union socket_address){.v6.sin6_family = AF_UNSPEC};
    if (is_port(text))
        return fail(failure,
                    "give an IP address and a port: 127.0.0.1:%s for this machine alone, or :%s "
                    "for every interface",
                    text, text);
    if (!is_port(digits) || (colon > text && !parse_host(text, colon - text, address)))
        return fail(failure, "give an IP address and a port, such as " DEFAULT_LISTEN_ADDRESS
                             ", [::1]:9947 or, for every interface, :9947");
    *(address->any.sa_family == AF_INET ? &address->v4.sin_port : &address->v6.sin6_port) =
        htons(strtoul(digits, NULL, 10));
    return 0;
}

bool socket_address_is_loopback(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return address->any.sa_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

bool host_is_loopback(const char *host)
{
    union socket_address address;

    return parse_host(host, end_of_host(host) - host, &address) &&
           socket_address_is_loopback(&address);
}

static void name_listener(struct listener *listener, const union socket_address *address)
{
    char host[INET6_ADDRSTRLEN];

    if (address->any.sa_family == AF_INET)
        snprintf(listener->name, sizeof(listener->name), "%s:%u",
                 inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof(host)),
                 ntohs(address->v4.sin_port));
    else
        snprintf(listener->name, sizeof(listener->name), "[%s]:%u",
                 inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof(host)),
                 ntohs(address->v6.sin6_port));
}

static const char *remedy_for(int error)
{
    if (error == EADDRINUSE)
        return "stop what listens there, or give --listen another port";
    return error == EACCES ? "give --listen a port above 1023"
                           : "give --listen an address of this machine";
}

/* Gives 0 or an errno. */
static int listen_on(struct listener *listener, union socket_address address, bool both_families)
{
    int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    socklen_t size = address.any.sa_family == AF_INET ? sizeof(address.v4) : sizeof(address.v6);
    /* Left alone, IPV6_V6ONLY follows the sysctl net.ipv6.bindv6only. */
    bool listening = fd >= 0 &&
                     setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
                     (!both_families ||
                      setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int)) == 0) &&
                     bind(fd, &address.any, size) == 0 && listen(fd, BACKLOG) == 0 &&
                     getsockname(fd, &address.any, &size) == 0;
    int error = listening ? 0 : errno;

    name_listener(listener, &address);
    listener->on_loopback = socket_address_is_loopback(&address);
    listener->fd = listening ? fd : -1;
    if (!listening && fd >= 0)
        close(fd);
    return error;
}

static int listen_everywhere(struct listener *listener, in_port_t port)
{
    union socket_address v6 = {.v6 = {.sin6_family = AF_INET6, .sin6_port = port}};
    union socket_address v4 = {.v4 = {.sin_family = AF_INET, .sin_port = port}};
    int error = listen_on(listener, v6, true);

    /* Kernels and sandboxes refuse IPv6 in many ways, but a taken port must not pass for one. */
    return error && error != EADDRINUSE ? listen_on(listener, v4, false) : error;
}

int listener_open(struct listener *listener, union socket_address address, struct failure *failure)
{
    int error = address.any.sa_family == AF_UNSPEC
                    ? listen_everywhere(listener, address.v6.sin6_port)
                    : listen_on(listener, address, false);

    if (!error)
        return 0;
    return fail(failure, "cannot listen on %s: %s; %s", listener->name, strerror(error),
                remedy_for(error));
}
