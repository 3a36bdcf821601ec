/* A trace that drains its events on a thread of its own, so that no client or terminal delays it.
 */
#ifndef NUMATRACE_LIVE_WATCH_H
#define NUMATRACE_LIVE_WATCH_H

#include "capture/capture.h"
#include "live/feed.h"

struct watch_options {
    struct capture_options capture; /* without a scope, every process is traced */
    const char *rules_path;         /* at most one of these two is set */
    const char *expected_nodes;
};

struct watch;

/* Loads the rules and attaches. */
struct watch *watch_open(struct watch_options options, struct failure *failure);

/* Starts the thread. Capabilities belong to threads, so drop them before this. */
int watch_start(struct watch *watch, struct failure *failure);

struct feed watch_feed(struct watch *watch);

/* Reads the rules again. If that fails, the old ones stay in force. */
int watch_load_rules(struct watch *watch, struct failure *failure);

/* Accepts NULL. No report of the feed may be used afterwards. */
void watch_close(struct watch *watch);

#endif
