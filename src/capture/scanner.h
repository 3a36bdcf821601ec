/*
 * Learns what is already there: when attaching, when a task enters the scope, and after a loss.
 * A full scan marks and announces the tasks, and then each address space is read in slices. The
 * hooks are live throughout and the results go through the same ring, so nothing falls between.
 */
#ifndef NUMATRACE_CAPTURE_SCANNER_H
#define NUMATRACE_CAPTURE_SCANNER_H

#include "capture/programs.h"
#include "host/scope.h"

struct scanner;

/* `drain` empties the ring; it is called between slices. */
struct scanner *scanner_new(struct programs *programs, struct sequencer *sequencer,
                            void (*drain)(void *context), void *context);
void scanner_free(struct scanner *scanner);

int scanner_start(struct scanner *scanner, const struct scope *scope, struct failure *failure);

/* `confined` is NULL if it may have touched anything. No id above `last_id` is older than it. */
void scanner_note_loss(struct scanner *scanner, const struct confined_loss_event *confined,
                       uint32_t last_id);

/* The targets that have had a process since the last call; with a census, also those that have. */
uint64_t scanner_take_targets_met(struct scanner *scanner, bool with_census);

/* Does a few milliseconds of whatever is due. */
void scanner_work(struct scanner *scanner);
bool scanner_is_busy(const struct scanner *scanner);
/* Whether something will fall due without any event. */
bool scanner_has_plans(const struct scanner *scanner);

/* Does all that is due, at once. */
void scanner_finish(struct scanner *scanner);

bool scanner_has_targets(struct scanner *scanner);

#endif
