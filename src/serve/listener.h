/* The address that serve listens on. */
#ifndef NUMATRACE_SERVE_LISTENER_H
#define NUMATRACE_SERVE_LISTENER_H

#include <netinet/in.h>
#include <stdbool.h>

#include "util/failure.h"

#define DEFAULT_LISTEN_ADDRESS "127.0.0.1:9947"

/* The family AF_UNSPEC, with the port in `v6`, stands for every interface of either family. */
union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct listener {
    int fd;
    bool on_loopback;
    char name[INET6_ADDRSTRLEN + sizeof("[]:65535")]; /* with the port that 0 turned into */
};

/* Takes "127.0.0.1:9947", "[::1]:9947", "localhost:9947" or ":9947". No name is ever looked up. */
int socket_address_parse(const char *text, union socket_address *address, struct failure *failure);

bool socket_address_is_loopback(const union socket_address *address);

/* Whether an HTTP Host header, with or without a port, names a loopback address. */
bool host_is_loopback(const char *host);

int listener_open(struct listener *listener, union socket_address address, struct failure *failure);

#endif
