/* The HTTP server. docs/metrics.md lists its routes. */
#ifndef NUMATRACE_SERVE_SERVER_H
#define NUMATRACE_SERVE_SERVER_H

#include "live/feed.h"
#include "serve/listener.h"

struct server_options {
    struct listener listener; /* stays the caller's to close */
    bool expose_reports;
    size_t max_series;
    /* Called for SIGHUP; says whether it worked. */
    bool (*reload)(void *context);
    void (*started)(void *context); /* once it has said where it listens; may be NULL */
    void *context;
};

/* Says where it listens, and serves until SIGINT, SIGTERM or the end of the feed. */
int server_run(const struct server_options *options, struct feed feed, struct failure *failure);

#endif
