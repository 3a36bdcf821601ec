/* What the hooks need in order to run as kprobes; see lib/hook.h. */
#include "lib/hook.h"

struct {
    __uint(type, BPF_MAP_TYPE_PROG_ARRAY);
    __uint(max_entries, MAX_KPROBE_PROGRAMS);
    __type(key, __u32);
    __type(value, __u32);
} kprobe_programs SEC(".maps");

/*
 * The one program that is attached. Functions that share a link share its stock of return probes,
 * which before 6.14 is two for each function and CPU, and are detached in one grace period.
 */
SEC("kprobe.multi")
int dispatch(struct pt_regs *ctx)
{
    bpf_tail_call(ctx, &kprobe_programs, bpf_get_attach_cookie(ctx));
    lose_anywhere(LOSS_HOOK_SKIPPED);
    return 0;
}

/* A tracepoint with two probes calls them through __traceiter_NAME(), which takes a kprobe. */
SEC("raw_tp")
int idle_probe(void *ctx UNUSED)
{
    return 0;
}
