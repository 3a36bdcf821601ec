/* The loaded and attached BPF programs. */
#ifndef NUMATRACE_CAPTURE_PROGRAMS_H
#define NUMATRACE_CAPTURE_PROGRAMS_H

#include "capture/capture.h"
#include "capture/reader.h"

struct programs;

/* Takes the fentry set if it works here and `options` allow, else the tracepoint set. */
struct programs *programs_start(const struct capture_options *options,
                                const struct machine *machine, struct failure *failure);
void programs_stop(struct programs *programs);

enum hook_set programs_hook_set(const struct programs *programs);
struct reader *programs_reader(const struct programs *programs);
size_t programs_slot_count(void);

/* Marks a task as traced. Its address space follows at its next exec. */
int programs_follow(struct programs *programs, pid_t pid, struct failure *failure);

/* Totals so far: what found no room, and what the kernel skipped as a program was already running.
 */
uint64_t programs_lost_events(const struct programs *programs);
uint64_t programs_skipped_runs(const struct programs *programs);

uint64_t programs_run_time(const struct programs *programs);

/* For the scanner, which runs two of the programs itself. */
struct trace_bpf *programs_skeleton(const struct programs *programs);

#endif
