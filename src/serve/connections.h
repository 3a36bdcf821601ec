/*
 * Bounds what clients can hold. libevent 2.1 has no limit on connections, so idle ones could use up
 * the descriptors. Here the oldest gives way to the newest, and a scrape always gets through.
 */
#ifndef NUMATRACE_SERVE_CONNECTIONS_H
#define NUMATRACE_SERVE_CONNECTIONS_H

#include "serve/replies.h"
#include "util/vector.h"

#define CONNECTION_LIMIT 64

struct client {
    struct evhttp_connection *connection;
    struct evhttp_request *waiting; /* NULL unless it awaits the document of `route` */
    const struct route *route;
    struct transfer *transfer;
};

/* Starts zeroed. */
struct connections {
    VECTOR(struct client) open; /* oldest first */
    VECTOR(struct bufferevent *) arriving;
    struct event *admission;
};

void connections_limit(struct connections *connections, struct event_base *base,
                       struct evhttp *http);

/* Who has sent it. Valid until the event loop goes on. */
struct client *connections_client(struct connections *connections, struct evhttp_request *request);

/* For after evhttp_free(). */
void connections_free(struct connections *connections);

#endif
