/* Writes a recording. */
#ifndef NUMATRACE_RECORD_RECORDER_H
#define NUMATRACE_RECORD_RECORDER_H

#include <stdbool.h>
#include <stdint.h>

#include "event.h"
#include "symbols/call_site.h"
#include "util/failure.h"

struct recorder;

/* Writes the file's header. `fd` stays the caller's. */
struct recorder *recorder_new(int fd);

/* The event must be valid. `sites` is asked about each call site once. */
void recorder_add_event(struct recorder *recorder, const struct event *event,
                        struct site_source sites);
void recorder_add_note(struct recorder *recorder, const char *text, bool leaves_doubt);

void recorder_flush(struct recorder *recorder);
uint64_t recorder_written(const struct recorder *recorder);

/* Whether a block has been written whole. Until then the file tells nothing. */
bool recorder_has_block(const struct recorder *recorder);

/* Whether the file is that large. If this is asked before each event, it is never much larger. */
bool recorder_has_reached(struct recorder *recorder, uint64_t size);

/* Writes what has waited for a quarter of a second. Call it at least that often. */
void recorder_flush_if_due(struct recorder *recorder);

/* Writes the rest, and the mark that says that nothing is missing. */
void recorder_finish(struct recorder *recorder);

/* The errno of the first write that failed, after which nothing more is written; or 0. */
int recorder_error(const struct recorder *recorder);

/* Accepts NULL. */
void recorder_free(struct recorder *recorder);

#endif
