/* Both hook sets, in one object because they share maps. src/capture/hooks.c picks among them. */
// NOLINTBEGIN(bugprone-suspicious-include)
#include "programs/collapse.bpf.c"
#include "programs/cpusets.bpf.c"
#include "programs/faults.bpf.c"
#include "programs/hugetlb.bpf.c"
#include "programs/kprobes.bpf.c"
#include "programs/mappings.bpf.c"
#include "programs/migration.bpf.c"
#include "programs/node_reclaim.bpf.c"
#include "programs/page_cache.bpf.c"
#include "programs/policy_calls.bpf.c"
#include "programs/processes.bpf.c"
#include "programs/sampling.bpf.c"
#include "programs/scan.bpf.c"
#include "programs/self_test.bpf.c"
#include "programs/shmem.bpf.c"
#include "programs/starvation.bpf.c"
#include "programs/tracepoint_pages.bpf.c"
#include "programs/tracepoint_slices.bpf.c"
#include "programs/tracepoint_syscalls.bpf.c"
#include "programs/userfault.bpf.c"
// NOLINTEND(bugprone-suspicious-include)

char LICENSE[] SEC("license") = "Dual BSD/GPL";
