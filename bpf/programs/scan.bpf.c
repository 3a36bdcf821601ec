/* Learns the present state, on the collector's time and a slice at each call. */
#include "lib/scope.h"
#include "lib/spaces.h"
#include "lib/walk.h"

/* What an iterator returns to be given the same task at the next read, which this one fails. */
#define VISIT_AGAIN 1

/* The collector sets the first three, and reads the others. */
__u32 task_pass; /* enum task_pass */
bool waits_for_newborns;
struct repair_plan repair_plan;
__u32 newly_marked;
__u32 survivors;

/* Where the next slice starts; SCAN_DONE after the last. */
__u64 scan_position;

/* It keeps away from the tasks' storage, whose lock could make a hook fail. */
INLINE void count_in_census(__u64 task)
{
    struct space *space = find_space(READ_POINTER(task_struct, task, mm));

    if (space || is_in_exec(task))
        meet_targets((space ? space->lineage : lineage_of(task, true)) | cgroup_targets_of(task));
}

/* Marks the tasks in scope. It writes a byte for each, by which the collector paces it. */
SEC("iter/task")
int mark_tasks(struct bpf_iter__task *ctx)
{
    struct task_struct *task = ctx->task;
    char tick = 0;

    if (!task || !can_be_traced(as_number(task)))
        return 0;
    __u64 address = as_number(task);

    if (task_pass == PASS_FOR_CENSUS) {
        count_in_census(address);
        return 0;
    }
    struct task_state *state = known_state(task);
    struct space *space = find_space(TASK_POINTER(task, mm));
    bool was_traced = state && state->traced;

    if (task_pass == PASS_FOR_SURVIVORS) {
        survivors += was_traced;
        return 0;
    }
    __u64 lineage = lineage_of(address, task_pass == PASS_AT_START) | (space ? space->lineage : 0);
    __u64 found = lineage | cgroup_targets_of(address);

    if (!was_traced && (!(found || space || settings.traces_all) || !can_be_adopted(address)))
        return 0;
    meet_targets(found);
    if (state && space) {
        state->lineage |= lineage;
        space->lineage |= lineage;
    }
    /* One without a space ran another program just as the last pass marked it. */
    if (was_traced && ((space && task_pass != PASS_FOR_REPAIR) || !state->id))
        return 0;
    /* Until a task has run, the hook on its fork may hold an id for it: see on_wakeup_new(). */
    if (waits_for_newborns && !(state && state->id) &&
        !READ(task_struct, address, se.sum_exec_runtime))
        return VISIT_AGAIN;
    struct task_state *self = current_state();

    state = needed_state(task);
    if (!self || !state)
        return 0;
    state->traced = true;
    state->lineage |= lineage;
    newly_marked += !was_traced;
    if (adopt_space(address, state->lineage) || was_traced)
        emit_task(self, address, state->id, TASK_TRACED | TASK_PREEXISTING);
    bpf_seq_write(ctx->meta->seq, &tick, sizeof(tick));
    return 0;
}

/* One that the repair before has missed was being forked just then. */
INLINE bool repair_covers(const struct space *space)
{
    __u32 key = loss_key_of_space(space->id);

    return space->id > repair_plan.younger_than || generation - space->generation > 1 ||
           repair_plan.spaces[opaque(key / 64) % (LOSS_KEYS_OF_A_KIND / 64)] >> key % 64 & 1;
}

INLINE void emit_scan_step(struct task_state *self, enum scan_step step)
{
    struct scan_event *event = reserve_event(self, EVENT_SCAN, sizeof(*event), self->context.space);

    if (event) {
        event->step = step;
        submit_event(event);
    }
    end_batches(self->context.mm);
}

/*
 * The id of an address space that the request applies to, or 0. The collector does not look that up
 * itself: were it preempted in the look-up, the kernel would skip every kprobe on its CPU.
 */
SEC("raw_tp")
int space_to_scan(struct scan_request *request)
{
    struct space *space = find_space(request->mm);

    if (!space)
        return 0;
    if (space->generation != generation) {
        space->needs_scan |= repair_covers(space);
        publish_stores();
        space->generation = generation;
    }
    if (request->what != PAGES_FOUND)
        return space->needs_scan ? space->id : 0;
    return __sync_lock_test_and_set(&space->wants_rereading, false) || !request->only_if_wanted
               ? space->id
               : 0;
}

SEC("raw_tp")
int scan_slice(struct scan_request *request)
{
    __u64 mm = request->mm, start = scan_position;
    __u32 what = request->what, work = request->work, is_forced = request->is_forced;
    struct space *space = find_space(mm);

    scan_position = SCAN_DONE;
    if (!space || space->id != request->space)
        return 0;
    struct task_state *self = READ(mm_struct, mm, mm_users.counter) ? enter_space(mm) : NULL;

    if (self && !start && what == PAGES_PRESENT) {
        emit_scan_step(self, SCAN_BEGINS);
        emit_program(self);
    }
    __u64 reached = HIGHEST_ADDRESS;

    if (self) {
        self->walk.is_guarded = !is_forced;
        self->walk.is_scan = true;
        reached = walk_slice(self, start, HIGHEST_ADDRESS, what, work * ENTRY_WORK);
        self->walk.is_guarded = self->walk.is_scan = false;
    }
    if (reached < HIGHEST_ADDRESS) {
        scan_position = reached;
    } else if (what == PAGES_PRESENT) {
        space->needs_scan = false;
        /* Tearing down may have begun, and then a part was missed. */
        if (self && READ(mm_struct, mm, mm_users.counter))
            emit_scan_step(self, SCAN_ENDS);
    }
    return 0;
}
