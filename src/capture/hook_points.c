#include "capture/hook_points.h"

#include <unistd.h>

#include "host/kernel_btf.h"

#define FENTRY USED_BY_FENTRY
#define TRACEPOINT USED_BY_TRACEPOINT
#define BOTH (FENTRY | TRACEPOINT)
#define LOCKED .context = CONTEXT_SPINLOCK
#define NO_INTERRUPTS .context = CONTEXT_INTERRUPTS_OFF

const struct point_facts hook_points[POINT_END] = {
    [POINT_FORK] = {.uses = BOTH},
    [POINT_EXEC] = {.uses = BOTH},
    [POINT_EXIT] = {.uses = BOTH},
    [POINT_SPACE_END] = {.uses = BOTH},
    [POINT_CGROUP_JOINED] = {USED_FOR_CGROUP, LOCKED},
    [POINT_RENAME] = {USED_FOR_NAME, LOCKED},
    [POINT_CACHE_ADDED] = {.uses = BOTH},
    [POINT_CACHE_DELETED] = {BOTH, LOCKED},
    [POINT_MIGRATION_START] = {BOTH, FACT_MIGRATION_REASON, .feature = FEATURE_MIGRATION},
    [POINT_MIGRATION_END] = {BOTH, FACT_MIGRATION_REASON, .feature = FEATURE_MIGRATION},
    [POINT_BUS_ERROR] = {BOTH, FACT_HUGETLB_SHORTAGE, FEATURE_HUGETLB, LOCKED},
    [POINT_NODE_RECLAIM_BEGIN] = {USED_FOR_LOCALITY, .fact = FACT_NODE_RECLAIM},
    [POINT_NODE_RECLAIM_END] = {USED_FOR_LOCALITY, .fact = FACT_NODE_RECLAIM},

    [POINT_SYSCALL_ENTRY] = {.uses = TRACEPOINT | USED_FOR_REREADING},
    [POINT_SYSCALL_EXIT] = {.uses = TRACEPOINT},
    [POINT_FATAL_SIGNAL] = {TRACEPOINT | USED_FOR_REREADING, LOCKED},
    [POINT_USER_FAULT] = {TRACEPOINT, FACT_FAULTS, NO_INTERRUPTS},
    [POINT_KERNEL_FAULT] = {TRACEPOINT, FACT_FAULTS, NO_INTERRUPTS},
    /* Where no fault is seen, all rests on the readings, and they are not cut into slices. */
    [POINT_PAGES_COUNTED] = {TRACEPOINT, FACT_FAULTS, LOCKED},
    [POINT_GAP_FOUND] = {TRACEPOINT, FACT_FAULTS, .context = CONTEXT_SYSTEM_CALL},
    [POINT_PTE_MOVED] = {TRACEPOINT, FACT_MIGRATION, FEATURE_MIGRATION, LOCKED},
    [POINT_PMD_MOVED] = {TRACEPOINT, FACT_HUGE_MIGRATION, FEATURE_HUGE_PAGES, LOCKED},
    [POINT_ALLOCATION_RETRY] = {TRACEPOINT, .fact = FACT_OOM_KILL},
    [POINT_OOM_VICTIM] = {TRACEPOINT, FACT_OOM_KILL, LOCKED},

    [POINT_NEW_ANONYMOUS] = {FENTRY, LOCKED},
    [POINT_OLD_ANONYMOUS] = {FENTRY, FACT_OLD_ANONYMOUS, LOCKED},
    [POINT_FILE_PAGES] = {FENTRY, LOCKED},
    [POINT_FILE_HUGE_PAGE] = {FENTRY, FACT_FILE_HUGE_PAGES, .feature = FEATURE_HUGE_PAGES},
    [POINT_NEW_HUGETLB] = {FENTRY, FACT_HUGETLB, FEATURE_HUGETLB, LOCKED},
    [POINT_HUGETLB_FAULT] = {FENTRY, FACT_HUGETLB, .feature = FEATURE_HUGETLB},
    [POINT_HUGETLB_DISCARD] = {FENTRY, FACT_HUGETLB, .feature = FEATURE_HUGETLB},
    [POINT_HUGETLB_FALLOCATE] = {FENTRY, FACT_HUGETLB_SHORTAGE, .feature = FEATURE_HUGETLB},
    [POINT_SHMGET] = {FENTRY, FACT_HUGETLB_SHORTAGE, .feature = FEATURE_HUGETLB},
    [POINT_SHMEM_ADDED] = {FENTRY, .fact = FACT_SHMEM_ALLOCATION},
    [POINT_SHMEM_SWAP_BEGIN] = {FENTRY, FACT_SHMEM_SWAP_OUT, .feature = FEATURE_SWAP},
    [POINT_SHMEM_SWAP_END] = {FENTRY, FACT_SHMEM_SWAP_OUT, .feature = FEATURE_SWAP},
    [POINT_SHMEM_POLICY] = {FENTRY, .fact = FACT_SHMEM_POLICY},
    [POINT_USERFAULT_COPY] = {FENTRY, FACT_USERFAULT_FILL, .feature = FEATURE_USERFAULT},
    [POINT_USERFAULT_ZERO] = {FENTRY, FACT_USERFAULT_FILL, .feature = FEATURE_USERFAULT},
    [POINT_USERFAULT_CONTINUE] = {FENTRY, FACT_USERFAULT_FILL, .feature = FEATURE_USERFAULT},
    [POINT_USERFAULT_MOVE] = {FENTRY, FACT_USERFAULT_MOVE, .feature = FEATURE_USERFAULT_MOVE},
    [POINT_PAGE_MOVED] = {FENTRY, FACT_MIGRATION, .feature = FEATURE_MIGRATION},
    [POINT_OBJECT_PAGE_MOVED] = {FENTRY, FACT_OBJECT_MIGRATION, .feature = FEATURE_MIGRATION},
    [POINT_PAGE_RECLAIMED] = {FENTRY, .fact = FACT_RECLAIM},
    [POINT_COLLAPSE_BEGIN] = {FENTRY, FACT_COLLAPSE, .feature = FEATURE_HUGE_PAGES},
    [POINT_COLLAPSE_END] = {FENTRY, FACT_COLLAPSE, .feature = FEATURE_HUGE_PAGES},
    [POINT_OBJECT_COLLAPSE_BEGIN] = {FENTRY, FACT_OBJECT_COLLAPSE, .feature = FEATURE_HUGE_PAGES},
    [POINT_OBJECT_COLLAPSE_END] = {FENTRY, FACT_OBJECT_COLLAPSE, .feature = FEATURE_HUGE_PAGES},
    [POINT_KSM_MERGED] = {FENTRY, FACT_KSM_ZERO_PAGES, .feature = FEATURE_KSM},
    [POINT_MMAP] = {.uses = FENTRY},
    [POINT_UNMAP] = {.uses = FENTRY},
    [POINT_DISCARD] = {.uses = FENTRY},
    [POINT_TABLES_MOVED] = {.uses = FENTRY},
    [POINT_MREMAP] = {.uses = FENTRY},
    [POINT_MBIND_BEGIN] = {.uses = FENTRY},
    [POINT_MBIND] = {.uses = FENTRY},
    [POINT_SET_MEMPOLICY] = {.uses = FENTRY},
    [POINT_GET_MEMPOLICY] = {.uses = FENTRY},
    [POINT_HOME_NODE_BEGIN] = {.uses = FENTRY},
    [POINT_HOME_NODE] = {.uses = FENTRY},
    [POINT_MOVE_PAGES] = {FENTRY, .feature = FEATURE_MIGRATION},
    [POINT_MIGRATE_PAGES] = {FENTRY, .feature = FEATURE_MIGRATION},
    [POINT_SECCOMP] = {FENTRY, FACT_SECCOMP, FEATURE_SECCOMP, CONTEXT_SYSTEM_CALL},
    [POINT_TASK_REBOUND] = {FENTRY, FACT_REBIND, NO_INTERRUPTS},
    [POINT_SPACE_REBOUND] = {FENTRY, .fact = FACT_REBIND},
    [POINT_OOM_KILL] = {FENTRY, .fact = FACT_OOM_KILL},
};

/* Either is enough: a container may hide the file, and a kernel may rename the structure. */
static const struct {
    const char *file;
    const char *structure;
} signs[FEATURE_END] = {
    [FEATURE_HUGE_PAGES] = {"/sys/kernel/mm/transparent_hugepage", "khugepaged_scan"},
    [FEATURE_HUGETLB] = {"/sys/kernel/mm/hugepages", "hugetlbfs_sb_info"},
    [FEATURE_KSM] = {"/sys/kernel/mm/ksm", "ksm_rmap_item"},
    [FEATURE_MIGRATION] = {"/sys/kernel/mm/numa", "trace_event_raw_mm_migrate_pages"},
    [FEATURE_SECCOMP] = {"/proc/sys/kernel/seccomp", "seccomp_filter"},
    [FEATURE_SWAP] = {"/proc/swaps", "swap_extent"},
    [FEATURE_USERFAULT] = {"/proc/sys/vm/unprivileged_userfaultfd", "uffdio_copy"},
    /* The structures of an ioctl keep their names. */
    [FEATURE_USERFAULT_MOVE] = {NULL, "uffdio_move"},
};

unsigned kernel_features(void)
{
    unsigned features = 1U << FEATURE_ALWAYS;

    for (int feature = FEATURE_ALWAYS + 1; feature < FEATURE_END; feature++)
        if (kernel_has_struct(signs[feature].structure) ||
            (signs[feature].file && access(signs[feature].file, F_OK) == 0))
            features |= 1U << feature;
    return features;
}
