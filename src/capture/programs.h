/* The loaded and attached BPF programs. */
#ifndef NUMATRACE_CAPTURE_PROGRAMS_H
#define NUMATRACE_CAPTURE_PROGRAMS_H

#include <sys/types.h>

#include "capture/calibration.h"
#include "capture/coverage.h"
#include "capture/reader.h"
#include "host/scope.h"

struct programs;

struct locality_needs {
    bool samples; /* a trace does without their program if the kernel refuses it */
    bool hooks;
    size_t ring_size; /* 0 if nothing is needed */
};

struct program_options {
    const struct scope *scope;
    struct calibrated_kernel kernel;
    size_t ring_size;
    struct locality_needs locality;
};

/* Loads and attaches one hook set. Nothing is traced yet. */
struct programs *programs_start(enum hook_set set, const struct program_options *options,
                                struct failure *failure);
void programs_stop(struct programs *programs);

/* The same for a set that another is to replace. It returns when no hook is left. */
void programs_abandon(struct programs *programs);

struct coverage *programs_coverage(struct programs *programs);
struct reader *programs_reader(const struct programs *programs);
size_t programs_slot_count(void);

/* Marks a task as traced. Its address space follows at its next exec. */
int programs_follow(struct programs *programs, pid_t pid, struct failure *failure);

/* Asks the kernel which runs it has skipped, which takes a system call for each program. */
void programs_count_skips(struct programs *programs);

/* The total so far, with the skips last counted. */
uint64_t programs_lost_events(const struct programs *programs, enum loss_kind kind);

/* How many of the losses so far cannot be traced to any memory in particular. */
uint64_t programs_skips_lost(const struct programs *programs);

/* The facts that no hook tells, or whose hook has been skipped. */
uint64_t programs_unhooked(const struct programs *programs);

/* For while nothing is traced. Returns whether there were any. */
bool programs_forget_losses(struct programs *programs);

uint64_t programs_run_time(const struct programs *programs);

/* For the scanner and the self-test, which run some of the programs themselves. */
struct trace_bpf *programs_skeleton(const struct programs *programs);

#endif
