/* Times whatever runs on a tracepoint between these two programs, for one workload's tasks. */
#include "base_types.h"

#include <bpf/bpf_helpers.h>

/* "long_ran", as a word. */
#define WORKLOAD_NAME 0x6e61725f676e6f6cULL

char LICENSE[] SEC("license") = "Dual BSD/GPL";

/* The workload keeps to one CPU, and one thread. */
__u64 began, longest;

static __always_inline int is_workload(void)
{
    __u64 name[2] = {};

    bpf_get_current_comm(name, sizeof(name));
    return name[0] == WORKLOAD_NAME;
}

SEC("raw_tp")
int start(void *ctx __attribute__((unused)))
{
    if (is_workload())
        began = bpf_ktime_get_ns();
    return 0;
}

SEC("raw_tp")
int stop(void *ctx __attribute__((unused)))
{
    if (!began || !is_workload())
        return 0;
    __u64 taken = bpf_ktime_get_ns() - began;

    longest = taken > longest ? taken : longest;
    began = 0;
    return 0;
}
