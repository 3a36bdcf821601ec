/* A trace that drains its events on its own thread, so that no client or terminal delays it. */
#ifndef NUMATRACE_LIVE_LIVE_TRACE_H
#define NUMATRACE_LIVE_LIVE_TRACE_H

#include "analysis/analysis.h"
#include "capture/capture.h"
#include "live/feed.h"

/* Hears of the trace from live_trace_start() on, mostly on the trace's own thread. */
struct live_observer {
    void (*begin)(void *context, const struct analysis *analysis, struct site_source sites);
    void (*take)(void *context, const struct event *event); /* ahead of the analysis */
    enum recording_state (*end_round)(void *context);
    void *context;
};

struct live_trace_options {
    struct capture_options capture; /* without a scope, every process is traced */
    struct given_rules rules;
    uint64_t locality_period;             /* reports cover the last one to two of these */
    const struct live_observer *observer; /* may be NULL */
};

struct live_trace;

/* Loads the rules and attaches. */
struct live_trace *live_trace_open(struct live_trace_options options, struct failure *failure);

/* Starts the thread. Capabilities belong to threads, so drop them before this. */
int live_trace_start(struct live_trace *trace, struct failure *failure);

struct feed live_trace_feed(struct live_trace *trace);

/* Reads the rules again. If that fails, the old ones stay in force. */
int live_trace_load_rules(struct live_trace *trace, struct failure *failure);

/* Ends the thread. The observer hears nothing afterwards. The last events may take a scan. */
void live_trace_stop(struct live_trace *trace, bool with_last_events);

/* For a stopped one: whether its feed has ended for that reason, and not with its processes. */
bool live_trace_is_worn_out(const struct live_trace *trace);

/* Accepts NULL. No report of the feed may be used afterwards. */
void live_trace_close(struct live_trace *trace);

#endif
