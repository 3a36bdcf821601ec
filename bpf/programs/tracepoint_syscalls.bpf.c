/*
 * The tracepoint set's view of mappings. It reads a range's page tables just before the range
 * goes away, which also finds the pages that came without a fault. The fentry set borrows those
 * readings where it lacks a hook that tells of pages.
 */
#include "lib/calls.h"
#include "lib/hook.h"
#include "lib/pending_fault.h"
#include "lib/slices.h"
#include "lib/starvation.h"

#define MAP_FIXED 0x10
#define MAP_LOCKED 0x2000
#define MAP_POPULATE 0x8000
#define MAP_NONBLOCK 0x10000
#define MCL_CURRENT 1
#define MCL_ONFAULT 4
#define MREMAP_FIXED 2
#define MREMAP_DONTUNMAP 4
#define MADV_DONTNEED 4
#define MADV_REMOVE 9
#define MADV_PAGEOUT 21
#define MADV_POPULATE_READ 22
#define MADV_POPULATE_WRITE 23
#define MADV_DONTNEED_LOCKED 24
#define MADV_COLLAPSE 25
#define MADV_GUARD_INSTALL 102
#define SIGKILL 9
/* SIGCHLD, SIGCONT, the four stop signals, SIGURG and SIGWINCH end no process by default. */
#define HARMLESS_SIGNALS (0x7fULL << 17 | 1ULL << 28)

/* What a system call means for its pages. One place acts on it, which keeps programs small. */
struct effect {
    __u64 start;
    __u64 end;
    __u32 what; /* why to read the range */
    __u32 fate;
};

INLINE struct effect reading(__u64 start, __u64 length, enum pages_what what, enum fate fate)
{
    return (struct effect){start, start + page_round_up(length), what, fate};
}

INLINE struct effect before(enum fate fate, __u64 start, __u64 length)
{
    return reading(start, length, PAGES_FOUND, fate);
}

INLINE struct effect unmapping(__u64 start, __u64 length)
{
    bool is_valid = !(start & (page_size() - 1)) && start + page_round_up(length) < HIGHEST_ADDRESS;

    return before(FATE_UNMAPPED, start, is_valid ? length : 0);
}

/* A pending fault of another thread must not bring the range back. */
INLINE void note_unmap(struct task_state *self, __u64 start, __u64 end)
{
    struct bucket *bucket = &buckets[bucket_of(self->context.mm)];

    bucket->unmapped_mm = self->context.mm;
    bucket->unmapped_start = start;
    bucket->unmapped_end = end;
    __sync_fetch_and_add(&bucket->unmaps, 1);
}

GLOBAL int apply_effect(struct task_state *self, struct effect *effect)
{
    if (!self || !effect || effect->start >= effect->end)
        return 0;
    struct remainder rest = {effect->start, page_round_up(MIN(effect->end, HIGHEST_ADDRESS)), 0};
    bool unmaps = effect->fate == FATE_UNMAPPED && settings.tracepoints_only;

    if (effect->fate == FATE_REPLACED_BY_EXEC && settings.reads_in_slices)
        read_first_pages(self, &rest);
    else
        read_slice(self, &rest, effect->what, settings.walk_limit);
    if (unmaps)
        note_unmap(self, effect->start, effect->end);
    if (!settings.reads_in_slices && is_unfinished(&rest))
        emit_range(self, EVENT_UNREAD, rest.next, rest.end, 0);
    else if (settings.reads_in_slices && put_off(self, effect->start, &rest, effect->fate))
        return 0;
    if (unmaps)
        emit_range(self, EVENT_UNMAP, effect->start, effect->end, 0);
    return 0;
}

INLINE struct effect final_reading(struct task_state *self)
{
    struct space *space = find_space(self->context.mm);
    bool first = space && !__sync_lock_test_and_set(&space->read_for_exit, true);

    return before(FATE_LEFT_AT_EXIT, 0, first ? HIGHEST_ADDRESS : 0);
}

INLINE bool populates(__u64 advice)
{
    return advice == MADV_POPULATE_READ || advice == MADV_POPULATE_WRITE;
}

INLINE struct effect heap_shrinking(__u64 mm, __u64 wanted)
{
    __u64 start = page_round_up(wanted), end = page_round_up(READ(mm_struct, mm, brk));

    return unmapping(start,
                     wanted >= READ(mm_struct, mm, start_brk) && start < end ? end - start : 0);
}

/* The segment may have been split by mbind or mprotect; its file's size tells where it ends. */
INLINE struct effect detaching(struct task_state *self, __u64 address)
{
    __u64 vma = vma_at(self, address);
    bool is_start = READ(vm_area_struct, vma, vm_start) == address &&
                    !READ(vm_area_struct, vma, vm_pgoff) &&
                    READ(vm_area_struct, vma, vm_flags) & VM_MAYSHARE;
    __u64 size = READ(vm_area_struct, vma, vm_file, f_mapping, host, i_size);

    return unmapping(address,
                     is_start ? MAX(size, READ(vm_area_struct, vma, vm_end) - address) : 0);
}

INLINE bool borrows_memory(__u64 task)
{
    return READ_POINTER(task_struct, task, mm) == READ_POINTER(task_struct, task, real_parent, mm);
}

/* What is to go from the end of its range. The pages that move can be read where they arrive. */
INLINE struct effect shrinking(const __u64 *args)
{
    __u64 old_length = page_round_up(args[1]), length = MIN(page_round_up(args[2]), old_length);

    return before(FATE_CUT_OFF, args[0] + length, old_length - length);
}

INLINE struct effect effect_of_entry(struct task_state *self, __s64 number, bool is_repeat)
{
    __u64 task = bpf_get_current_task();
    __u64 *args = self->args;

    switch (number) {
    case SYS_MUNMAP:
        return unmapping(args[0], args[1]);
    case SYS_BRK:
        return heap_shrinking(self->context.mm, args[0]);
    case SYS_SHMDT:
        return detaching(self, args[0]);
    case SYS_MMAP:
        return before(FATE_MAPPED_OVER, args[0], args[3] & MAP_FIXED ? args[1] : 0);
    case SYS_MREMAP:
        return before(FATE_MAPPED_OVER, args[4], args[3] & MREMAP_FIXED ? args[2] : 0);
    case SYS_MADVISE:
        if (args[2] == MADV_COLLAPSE)
            return before(FATE_KEPT, args[0], args[1]);
        return before(FATE_FILLED, args[0], populates(args[2]) ? args[1] : 0);
    case SYS_MBIND:
        return before(FATE_BOUND, args[0], args[1]);
    case SYS_MLOCK:
    case SYS_MLOCK2:
        return before(FATE_FILLED, args[0], args[1]);
    case SYS_MLOCKALL:
        return before(FATE_FILLED, 0, HIGHEST_ADDRESS);
    case SYS_EXECVE:
    case SYS_EXECVEAT:
        /* A vfork child leaves its parent's memory as it is. A search of PATH is read once. */
        if (!borrows_memory(task) && !(is_repeat && settings.reads_in_slices))
            return before(FATE_REPLACED_BY_EXEC, 0, HIGHEST_ADDRESS);
        break;
    case SYS_EXIT:
    case SYS_EXIT_GROUP:
        if ((number == SYS_EXIT_GROUP || READ(task_struct, task, signal, live.counter) == 1) &&
            !borrows_memory(task))
            return final_reading(self);
        break;
    default:
        break;
    }
    return (struct effect){};
}

INLINE bool locks_new_mappings(const struct task_state *self)
{
    return READ(mm_struct, self->context.mm, def_flags) & VM_LOCKED;
}

INLINE bool mmap_populates(const struct task_state *self)
{
    return self->args[3] & (MAP_POPULATE | MAP_LOCKED) || locks_new_mappings(self);
}

INLINE void note_policy_change(struct task_state *self)
{
    __sync_fetch_and_add(&buckets[bucket_of(self->context.mm)].policy_changes, 1);
}

/* The move is told only at the call's end, when another thread may have taken its old place. */
INLINE void begin_mremap(struct task_state *self)
{
    const __u64 *args = self->args;

    self->syscall_began = bpf_ktime_get_ns();
    self->remap_source_existed = vma_at(self, args[0]) != 0;
    self->remap_is_announced = settings.tracepoints_only && self->remap_source_existed &&
                               READ(mm_struct, self->context.mm, mm_users.counter) > 1;
    if (self->remap_is_announced)
        emit_range(self, EVENT_REMAP_BEGIN, args[0], args[0] + page_round_up(args[1]),
                   page_round_up(args[2]));
}

INLINE bool exit_matters(__s64 number)
{
    return number == SYS_MMAP || number == SYS_MREMAP || number == SYS_MADVISE ||
           number == SYS_SHMAT || number == SYS_MLOCK || number == SYS_MLOCK2 ||
           number == SYS_MLOCKALL;
}

INLINE bool only_unmaps(__s64 number)
{
    return number == SYS_MUNMAP || number == SYS_BRK || number == SYS_SHMDT;
}

INLINE bool entry_matters(__s64 number)
{
    return exit_matters(number) || only_unmaps(number) || number == SYS_MBIND ||
           number == SYS_SET_MEMPOLICY || number == SYS_SET_MEMPOLICY_HOME_NODE ||
           number == SYS_EXECVE || number == SYS_EXECVEAT || number == SYS_EXIT ||
           number == SYS_EXIT_GROUP || number == SYS_FALLOCATE || number == SYS_SHMGET;
}

ON_TRACEPOINT(on_syscall_entry, POINT_SYSCALL_ENTRY, "sys_enter")
{
    struct task_state *self = enter_own_space();

    if (!self)
        return 0;
    __s64 number = syscall_number();
    bool is_repeat = self->syscall == number + 1;

    if (self->fault.address)
        resolve_fault(self);
    self->syscall = number + 1;
    if (!entry_matters(number))
        return 0;
    /* The kernel has skipped the hook at the end of the last call. */
    if (self->sliced.is_open)
        close_sliced_call(self, true);
    self->sliced.behind.end = self->sliced.told_start = 0;
    read_syscall_arguments(self->args);
    struct effect effect = effect_of_entry(self, number, is_repeat);

    apply_effect(self, &effect);
    if (effect.fate == FATE_FILLED) {
        follow_filling(self, effect.start, effect.end);
    } else if (number == SYS_MMAP) {
        if (mmap_populates(self))
            follow_new_mapping(self, self->args[0], self->args[1]);
    } else if (number == SYS_MREMAP) {
        effect = shrinking(self->args);
        apply_effect(self, &effect);
        begin_mremap(self);
    } else if (!settings.tracepoints_only) {
        return 0;
    } else if (number == SYS_MBIND || number == SYS_SET_MEMPOLICY_HOME_NODE) {
        note_policy_change(self);
        begin_range_call(self);
    } else if (number == SYS_SET_MEMPOLICY) {
        announce_task(self);
    }
    return 0;
}

INLINE struct effect populated(__u64 start, __u64 length)
{
    return reading(start, length, PAGES_POPULATED, FATE_CHANGED);
}

INLINE struct effect effect_of_advice(const __u64 *args, bool has_failed)
{
    switch (args[2]) {
    case MADV_DONTNEED:
    case MADV_DONTNEED_LOCKED:
    case MADV_GUARD_INSTALL:
        return reading(args[0], args[1], PAGES_RECLAIMED,
                       has_failed ? FATE_CHANGED : FATE_DISCARDED);
    case MADV_REMOVE:
    case MADV_PAGEOUT:
        return reading(args[0], args[1], PAGES_FOUND, FATE_CHANGED);
    case MADV_COLLAPSE:
        return reading(args[0], args[1], PAGES_COLLAPSED, FATE_CHANGED);
    default:
        return populated(args[0], populates(args[2]) ? args[1] : 0);
    }
}

/* From 6.17 such a call can move several mappings, and leaves alone what is opposite their gaps. */
INLINE bool only_moves(const __u64 *args)
{
    return args[3] & MREMAP_FIXED && page_round_up(args[1]) == page_round_up(args[2]);
}

/* It can also fail after it has moved the first of them. Cuts the arguments down to those. */
INLINE bool moved_in_part(struct task_state *self)
{
    __u64 *args = self->args;

    if (!only_moves(args) || !self->remap_source_existed || vma_at(self, args[0]))
        return false;
    args[1] = args[2] = MIN(args[1], self->last_in_slot + 1 - args[0]);
    return true;
}

INLINE struct effect finish_mremap(struct task_state *self, __u64 start)
{
    __u64 *args = self->args;
    __u64 old_length = page_round_up(args[1]), length = page_round_up(args[2]);

    if (length < old_length)
        emit_range(self, EVENT_UNMAP, args[0] + length, args[0] + old_length, 0);
    if (start != args[0]) {
        if (!only_moves(args))
            emit_range(self, EVENT_UNMAP, start, start + length, 0);
        emit_remap(self, args[0], start, MIN(old_length, length), self->syscall_began);
        if (!(args[3] & MREMAP_DONTUNMAP) && (self->remap_is_announced || !vma_at(self, args[0])))
            emit_range(self, EVENT_UNMAP, args[0], args[0] + old_length, 0);
    }
    list_mappings(self, start, start + length, MAPPING_FOUND);
    return populated(start + old_length, length - MIN(old_length, length));
}

INLINE struct effect effect_of_exit(struct task_state *self, __s64 number, __u64 result)
{
    __u64 *args = self->args;

    switch (number) {
    case SYS_MADVISE:
        return effect_of_advice(args, result != 0);
    case SYS_MLOCK:
    case SYS_MLOCK2:
        return populated(args[0], args[1]);
    case SYS_MLOCKALL:
        return populated(0, HIGHEST_ADDRESS);
    default:
        break;
    }
    if (number == SYS_MREMAP && is_error(result) && moved_in_part(self))
        result = args[4];
    if (is_error(result))
        return (struct effect){};
    if (number == SYS_MREMAP)
        return finish_mremap(self, result);
    __u64 length = number == SYS_SHMAT ? HIGHEST_ADDRESS : args[1];

    if (new_mapping_was_told(self, result))
        return populated(result, length);
    emit_new_mapping(self, result, length);
    if (number == SYS_MMAP ? mmap_populates(self) : locks_new_mappings(self))
        return populated(result, MIN(length, self->context.facts.end - result));
    return (struct effect){};
}

/* Whether the call was to fault in all of its range, and may have failed to. Some do not say. */
INLINE bool may_have_starved(struct task_state *self, __s64 number, __s64 result)
{
    const __u64 *args = self->args;

    switch (number) {
    case SYS_MMAP:
        return args[2] &&
               (args[3] & MAP_LOCKED || (args[3] & (MAP_POPULATE | MAP_NONBLOCK)) == MAP_POPULATE);
    case SYS_MLOCKALL:
        return !result && (args[0] & (MCL_CURRENT | MCL_ONFAULT)) == MCL_CURRENT;
    case SYS_MADVISE:
        return result == -EFAULT && populates(args[2]);
    default:
        return result == -ENOMEM && (number == SYS_MLOCK || number == SYS_MLOCK2);
    }
}

INLINE void finish_syscall(struct task_state *self, __s64 number, __s64 result)
{
    struct effect effect = effect_of_exit(self, number, result);

    if (number == SYS_MREMAP && self->remap_is_announced)
        emit_bare(self, EVENT_REMAP_END, self->context.space);
    if (self->sliced.behind.end && !self->sliced.new_length)
        effect.start = MAX(effect.start, self->sliced.behind.next);
    self->walk.extra_flags = RUN_CPU_UNSURE;
    self->walk.hugetlb_hole = 0;
    apply_effect(self, &effect);
    if (effect.start >= effect.end || !may_have_starved(self, number, result))
        return;
    /* The call gives up at the first page that it cannot get, so the last tells of the unread. */
    if (!self->walk.hugetlb_hole && self->walk.address < effect.end && number != SYS_MLOCKALL)
        walk_slice(self, effect.end - 1, effect.end, PAGES_POPULATED, settings.walk_limit);
    if (self->walk.hugetlb_hole)
        check_failed_fault(self, STARVED_HUGETLB_POPULATE, self->walk.hugetlb_hole);
}

ON_TRACEPOINT(on_syscall_exit, POINT_SYSCALL_EXIT, "sys_exit", struct pt_regs *registers,
              long result)
{
    if (!caller_may_be_traced())
        return 0;
    __s64 number = syscall_number();
    enum policy_call call = policy_call_of(number);
    bool found_no_space = number == SYS_FALLOCATE && result == -ENOSPC;
    bool was_refused = (number == SYS_MMAP || number == SYS_SHMGET) && result == -ENOMEM;
    struct task_state *self = call != CALL_END || exit_matters(number) || found_no_space ||
                                      was_refused ||
                                      (only_unmaps(number) && may_have_sliced_call(current_mm()))
                                  ? enter_own_space()
                                  : NULL;

    if (!self)
        return 0;
    /* Seccomp answers before sys_enter is reached. */
    bool entered = self->syscall == number + 1;

    self->syscall = 0;
    if (self->sliced.is_open)
        close_sliced_call(self, !is_error(result));
    /* A fault inside set_mempolicy came before the new policy, which must not be announced yet. */
    if (call == CALL_SET_MEMPOLICY && entered)
        self->announced = task_fingerprint(bpf_get_current_task_btf());
    if (self->fault.address)
        resolve_fault(self);
    if (call == CALL_SET_MEMPOLICY)
        self->announced = 0;
    if (call != CALL_END) {
        bool denied = !entered && HAS_MEMBER(task_struct, seccomp.mode) &&
                      bpf_get_current_task_btf()->seccomp.mode;

        if (call == CALL_MBIND)
            note_policy_change(self);
        end_call(self, call, result, denied ? CALL_DENIED : 0);
    } else if (entered && found_no_space) {
        check_failed_fallocate(self, file_of_descriptor(self->args[0]));
    } else if (entered && was_refused) {
        check_failed_reservation(self);
    } else if (entered && exit_matters(number)) {
        finish_syscall(self, number, result);
    }
    return 0;
}

ON_TRACEPOINT(on_fatal_signal, POINT_FATAL_SIGNAL, "signal_deliver", unsigned int signal,
              struct kernel_siginfo *info, struct k_sigaction *action)
{
    bool fatal = signal == SIGKILL || (!BPF_CORE_READ(action, sa.sa_handler) &&
                                       !(signal < 64 && HARMLESS_SIGNALS >> signal & 1));
    struct task_state *self = fatal ? enter_own_space() : NULL;

    if (!self || borrows_memory(bpf_get_current_task()))
        return 0;
    /* An OOM victim's last fault is followed by its SIGKILL. */
    self->walk.extra_flags = oom_exemption();
    resolve_fault(self);
    self->walk.extra_flags = 0;
    struct effect effect = final_reading(self);

    return apply_effect(self, &effect);
}
