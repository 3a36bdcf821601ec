/*
 * What the workloads share. A helper that fails ends the process with a message, so a scenario
 * reads as the list of its steps. docs/testing.md says how to add one.
 */
#ifndef NUMATRACE_TESTS_WORKLOAD_H
#define NUMATRACE_TESTS_WORKLOAD_H

#include <errno.h>
#include <fcntl.h>
#include <numaif.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The guests are x86-64. */
#define PAGE 4096UL
#define MIB (1UL << 20)
#define HUGE_PAGE (2 * MIB)

#define NODE(number) (1UL << (number))
#define MAXNODE 65 /* the kernel reads one bit fewer */

/* Newer than Debian 12's headers. */
enum {
    MODE_PREFERRED_MANY = 5,
    MODE_WEIGHTED_INTERLEAVE = 6,
    FLAG_RELATIVE_NODES = 1 << 14,
    FLAG_STATIC_NODES = 1 << 15,
    ADVICE_COLLAPSE = 25,
    ADVICE_GUARD_INSTALL = 102,
    ADVICE_GUARD_REMOVE = 103,
    CALL_MSEAL = 462,
};

#define REQUIRE(condition) require(condition, #condition, __FILE__, __LINE__)

/* main.c */

struct scenario {
    const char *name;
    void (*run)(void);
    struct scenario *next;
};

/* Defines what `workload NAME` runs. Hyphens in NAME stand for underscores. */
#define SCENARIO(name)                                        \
    static void name(void);                                   \
    __attribute__((constructor)) static void add_##name(void) \
    {                                                         \
        static struct scenario entry = {#name, name, NULL};   \
        add_scenario(&entry);                                 \
    }                                                         \
    static void name(void)

extern bool fixed;      /* run as NAME-fixed: the twin without the mistake */
extern bool after_exec; /* started by exec_again() */

/* Run as NAME-fixed-by-HOW: one of several twins. `fixed` is set too. */
bool fixed_by(const char *how);
void add_scenario(struct scenario *scenario);
/* For what only the scenario itself can find out. */
_Noreturn void skip_for_want_of(const char *feature);
_Noreturn void exec_again(void);
_Noreturn void give_up(const char *condition, const char *file, int line);

static inline void require(bool holds, const char *condition, const char *file, int line)
{
    if (!holds)
        give_up(condition, file, line);
}

/* memory.c */

struct range {
    char *start;
    size_t size;
};

/* Addresses that nothing else uses, aligned for huge pages, with a gap on either side. */
struct range unused_range(size_t size);
struct range map_with(size_t size, int flags, int file);
struct range map_private(size_t size);
struct range map_huge(size_t size);
struct range map_sysv(size_t size, int flags);
struct range part_of(struct range range, size_t offset, size_t size);
void advise(struct range range, int advice);
void write_pages(struct range range);
void read_pages(struct range range);

void set_range_policy(struct range range, int mode, unsigned long nodes, unsigned flags);
void bind_range(struct range range, int node);
void bind_and_move(struct range range, int node);
void set_thread_policy(int mode, unsigned long nodes);
void bind_thread(int node);
void unbind_thread(void);
/* Pins the pages as a network card's driver would. Returns what unpin_pages() takes. */
int pin_pages(struct range range);
void unpin_pages(int ring);
/* 4 MiB, bound to the node and then written. */
struct range written_on(int node);
/* Returns the number of pages that did not move. */
long try_to_move(pid_t owner, struct range range, int node);
void move_to(pid_t owner, struct range range, int node);

/* facts.c: JSON lines on standard output, which the checks hold the report against */

/* How the process is known outside its pid namespace; 0 if it has not left numatrace's. */
extern pid_t outer_pid;

size_t bytes_on(struct range range, int node);
void report_task(const char *label);
void report_number(const char *label, long value);
/* The range must stay as it is until the process ends. */
void report_range(const char *label, struct range range);
/* For a range that the next step unmaps or replaces. */
void report_doomed(const char *label, struct range range);
/* For a range that exec will end: the report may call that mapped or unmapped. */
void report_before_exec(const char *label, struct range range);
void report_and_unmap(const char *label, struct range range);
/* Most scenarios end with one of these. The label is "buffer". */
void write_and_report(struct range buffer);
void read_and_report(struct range buffer);

/* tasks.c: each new task takes its label as its name, and reports itself */

typedef void task_body(struct range range);

void run_on_cpu(int cpu);
pid_t fork_paused(const char *label, task_body *body, struct range range);
/* Lets the child run to its end, and returns its wait status. */
int resume_for_status(pid_t child);
void resume(pid_t child);
void in_child(const char *label, task_body *body, struct range range);
/* There is one such thread at a time. */
void start_paused_thread(const char *label, task_body *body, struct range range);
void wake_thread(void);
void join_thread(void);
void in_thread(const char *label, task_body *body, struct range range);

/* system.c: these refuse to run outside a lab guest, which prepare-guest has set up */

#define RAMFS "/tmp/ramfs/"
#define DISK "/tmp/disk/"
#define TMPFS "/dev/shm/"
#define BOUND_TMPFS "/tmp/bound-to-2/"
#define CGROUP_V2 "/sys/fs/cgroup"
#define CPUSET_V1 "/tmp/cpuset-v1"

void require_lab(void);
__attribute__((format(printf, 2, 3))) void write_setting(const char *value, const char *path, ...);
long read_setting(const char *path);
/* Moves the process to a new cpuset, which set_in_cpuset() then changes. */
void enter_cpuset(const char *hierarchy, const char *nodes);
void set_in_cpuset(const char *setting, const char *value);
/* A new file with no pages. */
int create_file(const char *path, size_t size);
void write_file(int file, size_t size);
void read_file(int file, size_t size);
uint64_t frame_of(const char *address);
bool is_transparent_huge(const char *address);

#endif
