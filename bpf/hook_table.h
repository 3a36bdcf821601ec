/* How the BPF object tells the loader which hooks it has. lib/hook.h fills the table. */
#ifndef NUMATRACE_BPF_HOOK_TABLE_H
#define NUMATRACE_BPF_HOOK_TABLE_H

#include "event.h"

#define HOOK_TABLE_SECTION ".data.hooks"
#define KPROBE_SUFFIX "_kprobe"
#define SAVER_SUFFIX "_saver"
#define MAX_KPROBE_PROGRAMS 160

/* A place in the kernel's work. Each has a hook for every form that kernels have given it. */
enum hook_point {
    POINT_NONE,
    /* Both sets */
    POINT_FORK,
    POINT_EXEC,
    POINT_EXIT,
    POINT_SPACE_END,
    POINT_CGROUP_JOINED,
    POINT_RENAME,
    POINT_CACHE_ADDED,
    POINT_CACHE_DELETED,
    POINT_MIGRATION_START,
    POINT_MIGRATION_END,
    POINT_BUS_ERROR,
    POINT_NODE_RECLAIM_BEGIN,
    POINT_NODE_RECLAIM_END,
    /* The tracepoint set */
    POINT_SYSCALL_ENTRY,
    POINT_SYSCALL_EXIT,
    POINT_FATAL_SIGNAL,
    POINT_USER_FAULT,
    POINT_KERNEL_FAULT,
    POINT_PAGES_COUNTED,
    POINT_GAP_FOUND,
    POINT_PTE_MOVED,
    POINT_PMD_MOVED,
    POINT_ALLOCATION_RETRY,
    POINT_OOM_VICTIM,
    /* The fentry set */
    POINT_NEW_ANONYMOUS,
    POINT_OLD_ANONYMOUS,
    POINT_FILE_PAGES,
    POINT_FILE_HUGE_PAGE,
    POINT_NEW_HUGETLB,
    POINT_HUGETLB_FAULT,
    POINT_HUGETLB_DISCARD,
    POINT_HUGETLB_FALLOCATE,
    POINT_SHMGET,
    POINT_SHMEM_ADDED,
    POINT_SHMEM_SWAP_BEGIN,
    POINT_SHMEM_SWAP_END,
    POINT_SHMEM_POLICY,
    POINT_USERFAULT_COPY,
    POINT_USERFAULT_ZERO,
    POINT_USERFAULT_CONTINUE,
    POINT_USERFAULT_MOVE,
    POINT_PAGE_MOVED,
    POINT_OBJECT_PAGE_MOVED,
    POINT_PAGE_RECLAIMED,
    POINT_COLLAPSE_BEGIN,
    POINT_COLLAPSE_END,
    POINT_OBJECT_COLLAPSE_BEGIN,
    POINT_OBJECT_COLLAPSE_END,
    POINT_KSM_MERGED,
    POINT_MMAP,
    POINT_UNMAP,
    POINT_DISCARD,
    POINT_TABLES_MOVED,
    POINT_MREMAP,
    POINT_MBIND_BEGIN,
    POINT_MBIND,
    POINT_SET_MEMPOLICY,
    POINT_GET_MEMPOLICY,
    POINT_HOME_NODE_BEGIN,
    POINT_HOME_NODE,
    POINT_MOVE_PAGES,
    POINT_MIGRATE_PAGES,
    POINT_SECCOMP,
    POINT_TASK_REBOUND,
    POINT_SPACE_REBOUND,
    POINT_OOM_KILL,
    POINT_END,
};

enum hook_kind {
    HOOK_ENTRY,
    HOOK_RETURN,
    HOOK_TRACEPOINT,
};

struct hook_description {
    __u8 point;
    __u8 kind;
    __u16 line; /* of a point's hooks that fit the kernel, the first in the source is used */
    char program[28];
    char target[40];      /* the function or the tracepoint */
    char parameters[184]; /* the target's first ones, as C declares them */
};

#endif
