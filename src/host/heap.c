#include "host/heap.h"

#include <malloc.h>
#include <sys/prctl.h>

#define LEAST_BLOCK_TO_GIVE_BACK (1 << 20)

void heap_keep_lean(void)
{
    /* Left to itself, glibc keeps blocks as large as the largest that it has seen freed. */
    mallopt(M_MMAP_THRESHOLD, LEAST_BLOCK_TO_GIVE_BACK);
    mallopt(M_TRIM_THRESHOLD, LEAST_BLOCK_TO_GIVE_BACK);
    /* khugepaged would fill the gaps between them, some megabytes at a time. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
}
