/* What /proc says of one process. */
#ifndef NUMATRACE_PROC_SNAPSHOT_H
#define NUMATRACE_PROC_SNAPSHOT_H

#include <sys/types.h>

#include "proc/text.h"

/* Where /proc alone may give the wrong verdict. */
enum doubt {
    DOUBT_WHOSE_POLICY = 1,   /* pages are outside a policy of the range's or of the thread's */
    DOUBT_MAY_VIOLATE = 2,    /* and if it is the range's, they are a violation */
    DOUBT_SHARED_POLICY = 4,  /* shared memory may have other policies than its first page's */
    DOUBT_UNCLEAR_POLICY = 8, /* a policy's text could not be read in full */
    DOUBT_THREAD_POLICY = 16, /* some threads are taken to have the first one's policy */
    DOUBT_UNREADABLE = 32,    /* a process may not be read */
};

struct snapshot_thread {
    pid_t tid;
    struct stat_line stat;
    struct nodemask allowed;
    struct policy policy;
};

struct snapshot_mapping {
    struct vma_facts vma;
    bool writable;
    char *path;            /* NULL for anonymous memory */
    struct policy *policy; /* as numa_maps shows it; NULL if that is the first thread's */
    struct node_bytes bytes;
    uint64_t anonymous_bytes;
    VECTOR(struct page_run) runs;
};

struct snapshot {
    pid_t pid;
    uint64_t time;
    char *cgroup;                           /* may be NULL */
    char *program;                          /* may be NULL */
    VECTOR(struct snapshot_thread) threads; /* the living ones; memory is read through the first */
    VECTOR(struct snapshot_mapping) mappings;
    unsigned doubts;
};

enum snapshot_result {
    SNAPSHOT_TAKEN,
    SNAPSHOT_NO_MEMORY, /* it has exited, or is a kernel thread */
    SNAPSHOT_REFUSED,   /* errno says why */
};

void snapshot_free(struct snapshot *snapshot);

#endif
