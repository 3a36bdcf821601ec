/*
 * Bounds what clients can hold. libevent 2.1 has no limit on connections, so idle ones could use up
 * the descriptors. Here the oldest gives way to the newest, and a scrape always gets through.
 */
#ifndef NUMATRACE_SERVE_CONNECTIONS_H
#define NUMATRACE_SERVE_CONNECTIONS_H

#include <event2/http.h>

#include "util/vector.h"

#define CONNECTION_LIMIT 64

/* Starts zeroed. */
struct connections {
    VECTOR(struct evhttp_connection *) open; /* oldest first */
    VECTOR(struct bufferevent *) arriving;
    struct event *admission;
};

void connections_limit(struct connections *connections, struct event_base *base,
                       struct evhttp *http);

/* For after evhttp_free(). */
void connections_free(struct connections *connections);

#endif
