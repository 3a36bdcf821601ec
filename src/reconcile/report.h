/*
 * Everything that an output format shows. Times are nanoseconds since tracing began. Every string
 * may hold bytes from a traced program, messages included.
 */
#ifndef NUMATRACE_RECONCILE_REPORT_H
#define NUMATRACE_RECONCILE_REPORT_H

#include "event.h"
#include "model/circumstances.h"
#include "policy/policy.h"
#include "reconcile/locality_report.h"
#include "reconcile/verdict.h"
#include "symbols/call_site.h"
#include "util/node_bytes.h"

typedef VECTOR(struct node_memory) node_memory_list;

struct report_region {
    struct report_task process;
    uint64_t start;
    uint64_t end;
    bool mapped;
    /* "anonymous", "heap", "stack", "hugetlb", "shmem", "private file" or "shared file" */
    const char *kind;
    char *path;          /* NULL for anonymous memory */
    char *policy;        /* the range policy; NULL if it has none */
    char *thread_policy; /* what most of its pages were allocated under; NULL for the default */
    bool is_live;        /* it is mapped, and its process still runs */
    struct node_bytes bytes;
    char *expected_nodes;     /* of a broken rule, `policy` or `thread_policy`; NULL for any */
    enum verdict verdict;     /* the gravest on any of its pages */
    uint64_t misplaced_bytes; /* in violations */
    uint64_t bounced_bytes;   /* pages that went back to a node they had been moved from */
    uint64_t bounces;         /* how often, summed over those pages */
};

struct report_finding {
    enum verdict verdict;
    enum cause cause;
    struct report_task process;
    uint64_t start; /* both 0 if it has no range */
    uint64_t end;
    uint64_t bytes;
    uint64_t count; /* how many like findings this one stands for; nearly always 1 */
    uint64_t time;
    bool is_live; /* its pages are still mapped by a running process */
    struct node_bytes bytes_by_node;
    const char *kind; /* as for a region; NULL if it is not about memory */
    char *path;
    char *policy;                        /* what the pages are held to; may be NULL */
    struct report_task actor;            /* who placed or moved the pages, or made the call */
    const struct call_site *site;        /* of the call that matters; may be NULL */
    const struct call_site *first_touch; /* may be NULL */
    char *message;                       /* what happened and who did it, without call sites */
    char *fix;
    char *rule; /* the name of a rule that the pages break, whatever the cause; may be NULL */
    enum harm harm;
    bool is_information;          /* cached libraries: listed, but nothing to count or to fail on */
    uint64_t stranded_bytes;      /* what a call was to move, and did not */
    node_memory_list node_memory; /* when a node was short: that one, then a few with most free */
};

/* Page cache or shared memory that traced tasks filled, mapped or not. */
struct report_file {
    char *path;
    const char *kind; /* "file", "shmem" or "hugetlb" */
    struct node_bytes bytes;
};

struct report_thread {
    struct report_task task;
    bool exited;
    char *policy;
    char *allowed; /* its cpuset's nodes */
    /* Faults that allocated, by whether the page is on the node of the thread's CPU. */
    uint64_t local_faults;
    uint64_t remote_faults;
};

/* Calls of one process that have the same site, arguments (addresses apart) and result. */
struct report_call {
    struct report_task task; /* the first caller */
    enum policy_call call;
    char *arguments; /* of the first */
    int error;       /* an errno, or 0 */
    char *installed; /* the policy that the kernel installed; NULL if none */
    uint64_t count;
    uint64_t time; /* of the first */
    const struct call_site *site;
    bool is_probe; /* a library only asked whether the kernel has a feature */
};

struct report_migration {
    enum move_reason reason;
    uint64_t pages; /* base pages that changed node */
    uint64_t failures;
    uint64_t duration;
};

struct report_route {
    int from;
    int to;
    uint64_t pages;
};

/* The same by reason, for counters. */
struct report_flow {
    enum move_reason reason;
    struct report_route route;
};

/* One that is still running. */
struct report_process {
    struct report_task task;
    char *program;
    char *policy; /* its first thread's */
    uint64_t threads;
    struct node_bytes bytes;          /* mapped now; shared pages count in each process */
    struct node_bytes unshared_bytes; /* the same, but they count only in the oldest */
    uint64_t misplaced_bytes;
    /* Running totals, those of threads that have exited included. */
    uint64_t local_faults;
    uint64_t remote_faults;
    uint64_t migrated_pages;
};

/* Memory that was mapped at one time, summed over the processes. */
struct report_sample {
    uint64_t time;
    struct node_bytes bytes;
    /* Since the sample before. */
    uint64_t calls;
    uint64_t migrated_pages;
};

enum rule_outcome {
    RULE_PASSED,
    RULE_FAILED,
    RULE_UNMATCHED, /* it found no memory to check */
    RULE_UNKNOWN,   /* nothing broke it, but evidence is missing */
};

/* How a rule fares with the memory that running processes map now. */
struct rule_state {
    enum rule_outcome outcome;
    uint64_t processes_matched;
    uint64_t processes_failed;
    uint64_t bytes_misplaced;
};

/* Shared pages count once in each amount. */
struct report_rule {
    char *name;
    char *nodes; /* what its list means on this machine; NULL if it has none */
    uint64_t processes_matched;
    uint64_t processes_failed;
    uint64_t bytes_checked;
    uint64_t bytes_misplaced; /* in the processes that failed */
    uint64_t bytes_tolerated; /* in the others */
    bool passed;
    enum rule_outcome outcome;
    struct rule_state now;
    struct remote_limit remote;
    char *remark; /* why it is unmatched or unknown, or which nodes are absent; may be NULL */
};

/* "passed", "failed", "unmatched" or "unknown". */
const char *rule_outcome_name(enum rule_outcome outcome);

#define CALL_ERRORS 128

/* What holds at the time of the report. */
struct report_present {
    bool is_complete;              /* no loss awaits a repair, and every process has been read */
    uint64_t unverified_processes; /* those that a scan has yet to read, for either reason */
    uint64_t bytes_by_verdict[VERDICT_COUNT]; /* of the findings that stand */
};

struct report {
    enum hook_set hooks;
    struct machine machine;
    struct circumstances circumstances;
    uint64_t duration;
    uint64_t resumed; /* 0, or when the recording took over from an earlier file */
    bool is_ongoing;  /* of top and serve, which put the present first */
    struct report_present now;
    bool complete; /* nothing was lost or is `unknown`, and every rule matched */
    uint64_t lost_events;
    uint64_t lost_by_kind[LOSS_KIND_END];
    uint64_t divergences;
    VECTOR(char *) divergence_notes; /* the first few */
    VECTOR(char *) gaps;             /* what this trace could not see */

    /*
     * All memory that was judged, each page when it was unmapped or at the end. A page that
     * processes share counts once here, and in the region of each.
     */
    struct node_bytes total;
    struct node_bytes misplaced; /* the violations among them */
    uint64_t bytes_by_verdict[VERDICT_COUNT];
    uint64_t folded_regions; /* old ones that are only in the totals */
    /* All of each node's memory, traced or not, in node order. Both may be empty. */
    node_memory_list node_memory;
    node_memory_list fullest_node_memory; /* each when it had least free */

    VECTOR(struct report_finding) findings; /* gravest first, then largest */
    VECTOR(struct report_rule) rules;       /* in the order of their file */
    VECTOR(struct report_region) regions;
    VECTOR(struct report_file) files;
    VECTOR(struct report_thread) threads;
    VECTOR(struct report_call) calls;
    VECTOR(struct report_migration) migrations;
    VECTOR(struct report_route) routes; /* the node-to-node matrix, without its zeros */
    VECTOR(struct report_flow) flows;
    VECTOR(struct report_process) processes;
    VECTOR(struct report_sample) timeline; /* a few hundred, over the whole trace */
    struct report_locality locality;
    uint64_t events;
    /* Never folded. The last column stands for every higher errno. */
    uint64_t calls_by_error[CALL_END][CALL_ERRORS];
};

void report_free(struct report *report);

/* NULL if the list lacks the node. */
const struct node_memory *node_memory_in(const node_memory_list *list, int node);

/* Whether a region or a thread has a weighted interleave. */
bool report_uses_weights(const struct report *report);

struct report_finding report_finding_copy(const struct report_finding *finding);
struct report_region report_region_copy(const struct report_region *region);
struct report_file report_file_copy(const struct report_file *file);
struct report_thread report_thread_copy(const struct report_thread *thread);
struct report_call report_call_copy(const struct report_call *call);

/* Each frees what its argument points to, not the argument. */
void report_finding_free(struct report_finding *finding);
void report_region_free(struct report_region *region);
void report_file_free(struct report_file *file);
void report_thread_free(struct report_thread *thread);
void report_call_free(struct report_call *call);

#endif
