/* Where threads run, and what they are doing: a timer's samples, or failing that their CPU times.
 */
#include "lib/migrations.h"
#include "lib/sample_ring.h"

#define CODE_BEFORE_PC WIRE_CHUNK_SIZE
/* A leaf function keeps its variables there. */
#define RED_ZONE 128

/* Nothing tells a hinting fault from another, so this asks what most recent faults have been. */
INLINE bool takes_hinting_faults(struct locality_counts *seen, struct task_struct *task)
{
    if (!HAS_MEMBER(task_struct, numa_faults_locality))
        return false;
    __u64 hinted = task->numa_faults_locality[0] + task->numa_faults_locality[1];
    /* The kernel resets its count after each scan of the memory. */
    __u64 new_hints = hinted >= seen->hinted_pages ? hinted - seen->hinted_pages : hinted;
    __u64 new_faults = task->min_flt - seen->minor_faults;

    seen->hinted_pages = hinted;
    seen->minor_faults += new_faults;
    return new_hints && 2 * new_hints >= new_faults;
}

INLINE __u32 occupation(struct task_state *self, struct task_struct *task, bool in_user_mode)
{
    bool is_hinted = takes_hinting_faults(&self->locality, task);

    if (in_user_mode)
        return 0;
    struct migration *migration = current_migration(self);

    if (syscall_number() < 0 && (is_hinted || (migration && migration->reason == REASON_BALANCING)))
        return SAMPLE_IN_KERNEL | SAMPLE_BALANCING;
    return SAMPLE_IN_KERNEL;
}

/* Through the kernel's own mapping, where a read can neither fault nor mark the page as used. */
INLINE __u32 copy_chunks(struct page_lookup *lookup, __u8 *copy, __u64 start, int count)
{
    __u32 mask = first_value(0);

#pragma unroll
    for (__u64 chunk = 0; chunk < (__u64)count; chunk++) {
        __u64 address = start + chunk * WIRE_CHUNK_SIZE;

        look_up_address(lookup, address);
        __u64 source = (lookup->frame << page_shift()) + (address & (page_size() - 1));

        if (lookup->state == ENTRY_PRESENT &&
            !bpf_probe_read_kernel(copy + chunk * WIRE_CHUNK_SIZE, WIRE_CHUNK_SIZE,
                                   (void *)(layout.direct_map + source)))
            mask |= 1U << chunk;
    }
    return mask;
}

INLINE void copy_user_state(struct interrupt_event *event, struct task_struct *task)
{
    struct page_lookup lookup = {0};

    bpf_probe_read_kernel(event->registers, USER_REGISTER_COUNT * sizeof(__u64), user_registers());
    event->code_start = (user_pc() - CODE_BEFORE_PC) & -WIRE_CHUNK_SIZE;
    event->stack_start = (user_registers()->sp - RED_ZONE) & -WIRE_CHUNK_SIZE;
    start_lookups(&lookup, READ_POINTER(mm_struct, TASK_POINTER(task, mm), pgd));
    event->code_mask = copy_chunks(&lookup, event->code, event->code_start, WIRE_CODE_CHUNKS);
    event->stack_mask = copy_chunks(&lookup, event->stack, event->stack_start, WIRE_STACK_CHUNKS);
}

/* The context begins with the registers of whatever the timer interrupted. */
SEC("perf_event")
int take_sample(__u64 *interrupted)
{
    struct task_struct *task = bpf_get_current_task_btf();
    __u32 space;
    struct task_state *self = traced_state(task, &space);

    if (!self)
        return 0;
    __u32 flags = occupation(self, task, are_of_user_mode(interrupted));
    struct interrupt_event *event;

    if (flags == SAMPLE_IN_KERNEL) {
        event = reserve_sample(EVENT_INTERRUPT, offsetof(struct interrupt_event, code_start),
                               self->id, space);
        if (!event)
            return 0;
    } else {
        event = reserve_sample(EVENT_INTERRUPT, sizeof(*event), self->id, space);
        if (!event)
            return 0;
        copy_user_state(event, task);
    }
    event->flags = flags;
    event->cpus_allowed = task->nr_cpus_allowed;
    submit_sample(event);
    return 0;
}

SEC("iter/task")
int read_cpu_times(struct bpf_iter__task *ctx)
{
    struct task_struct *task = ctx->task;
    __u32 space;
    struct task_state *state = task ? traced_state(task, &space) : NULL;

    if (!state)
        return 0;
    __u64 nanoseconds = task->se.sum_exec_runtime - state->locality.reported_cpu_time;
    struct cpu_time_event *event =
        nanoseconds ? reserve_sample(EVENT_CPU_TIME, sizeof(*event), state->id, space) : NULL;

    if (!event)
        return 0;
    state->locality.reported_cpu_time += nanoseconds;
    /* The collector turns the CPU into its node. */
    event->head.cpu_node = task->thread_info.cpu;
    event->nanoseconds = nanoseconds;
    submit_sample(event);
    return 0;
}
