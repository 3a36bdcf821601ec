#include "capture/self_test.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "capture/bpf_errors.h"
#include "capture/expansion.h"
#include "control.h"
#include "trace.skel.h"
#include "util/clock.h"

/* The second round releases what the first has gathered. */
#define ROUNDS 2
/* The two places of the page, between guards that keep it from merging with a neighbour. */
#define ROOM_PAGES 4

enum step {
    STEP_MAP,
    STEP_TOUCH,
    STEP_BIND,
    STEP_MOVE,
    STEP_DISCARD,
    STEP_UNMAP,
    STEP_END,
};

struct trial {
    uint64_t size;
    uint64_t first; /* where the page is mapped, and where it is moved */
    uint64_t second;
    bool pending[STEP_END];
    struct expansion expansion;
};

static bool holds_page(const struct pages_event *batch, uint64_t page, bool resident)
{
    for (size_t i = 0; i < batch->run_count && i < WIRE_BATCH_RUNS; i++)
        if (page - batch->runs[i].page < batch->runs[i].count &&
            (batch->runs[i].node != WIRE_NO_NODE) == resident)
            return true;
    return false;
}

static bool describes_page(const struct trial *trial, const struct vma_facts *vma)
{
    return vma->start == trial->first && vma->end == trial->first + trial->size &&
           vma->pgoff == trial->first / trial->size && !object_key_is_set(&vma->object);
}

static enum step step_shown_by(const struct trial *trial, const struct event *event)
{
    const struct mapping_event *mapping = (const void *)event;
    const struct range_event *range = (const void *)event;
    const struct remap_event *remap = (const void *)event;
    const struct call_event *call = (const void *)event;

    switch (event->type) {
    case EVENT_MAPPING:
        return mapping->occasion == MAPPING_CREATED && describes_page(trial, &mapping->vma)
                   ? STEP_MAP
                   : STEP_END;
    case EVENT_PAGES:
        if (holds_page((const void *)event, trial->first / trial->size, true))
            return STEP_TOUCH;
        return holds_page((const void *)event, trial->second / trial->size, false) ? STEP_DISCARD
                                                                                   : STEP_END;
    case EVENT_CALL:
        return call->call == CALL_MBIND && call->args[0] == trial->first ? STEP_BIND : STEP_END;
    case EVENT_REMAP:
        return remap->from == trial->first && remap->to == trial->second &&
                       remap->length == trial->size
                   ? STEP_MOVE
                   : STEP_END;
    case EVENT_DISCARD:
        return range->start == trial->second && !range->flags ? STEP_DISCARD : STEP_END;
    case EVENT_UNMAP:
        return range->start == trial->second && range->end == trial->second + trial->size
                   ? STEP_UNMAP
                   : STEP_END;
    default:
        return STEP_END;
    }
}

static void take_event(void *context, const struct event *event)
{
    struct trial *trial = context;
    enum step step = step_shown_by(trial, event);

    if (step != STEP_END)
        trial->pending[step] = false;
}

static void take_sequenced(void *context, const struct event *event)
{
    struct trial *trial = context;

    if (!expand(&trial->expansion, event, (unsigned)__builtin_ctzll(trial->size),
                (struct event_sink){take_event, trial}))
        take_event(trial, event);
}

/* A step that the kernel refuses, as a seccomp filter may make it, is not waited for. */
static void take_steps(struct trial *trial, char *room)
{
    size_t size = trial->size;
    char *moved = room + size;
    char *page =
        mmap(room, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);

    if (page != MAP_FAILED) {
        *(volatile char *)page = 1;
        trial->pending[STEP_MAP] = trial->pending[STEP_TOUCH] = true;
        trial->pending[STEP_BIND] = syscall(SYS_mbind, page, size, MODE_LOCAL, NULL, 0, 0) == 0;
        trial->pending[STEP_MOVE] =
            mremap(page, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, moved) == moved;
        trial->pending[STEP_DISCARD] =
            trial->pending[STEP_MOVE] && madvise(moved, size, MADV_DONTNEED) == 0;
    }
    if (!trial->pending[STEP_MOVE])
        munmap(room, size);
    trial->pending[STEP_UNMAP] = munmap(moved, size) == 0;
}

/* The files whose pages numatrace touched meanwhile are no concern of the trace's. */
static void forget_objects(struct trace_bpf *skeleton)
{
    int objects = bpf_map__fd(skeleton->maps.objects);
    uint64_t key;

    while (bpf_map_get_next_key(objects, NULL, &key) == 0 &&
           bpf_map_delete_elem(objects, &key) == 0)
        continue;
    skeleton->bss->generation++;
}

int self_test(struct programs *programs, struct sequencer *sequencer, struct failure *failure)
{
    static const char *const calls[STEP_END] = {"mmap()",   "first touch", "mbind()",
                                                "mremap()", "madvise()",   "munmap()"};
    struct trace_bpf *skeleton = programs_skeleton(programs);
    size_t size = (size_t)getpagesize();
    char *room = mmap(NULL, ROOM_PAGES * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct trial trial = {size, (uintptr_t)room + size, (uintptr_t)room + 2 * size, .pending = {0}};

    if (room == MAP_FAILED)
        return fail(failure, "cannot map a page: %s; free some memory", strerror(errno));
    if (!run_bpf_program(skeleton->progs.begin_self_test, NULL, 0)) {
        munmap(room, ROOM_PAGES * size);
        return explain_bpf_error(failure, errno, "test the hooks");
    }
    take_steps(&trial, room + size);
    run_bpf_program(skeleton->progs.end_self_test, NULL, 0);
    munmap(room, size);
    munmap(room + (ROOM_PAGES - 1) * size, size);
    forget_objects(skeleton);
    bool is_whole = true;

    for (int round = 0; round < ROUNDS; round++) {
        uint64_t started = monotonic_time();

        is_whole &= reader_collect(programs_reader(programs), sequencer);
        sequencer_end_round(sequencer, started, (struct event_sink){take_sequenced, &trial});
    }
    /* A ring that is too small for this proves nothing about the hooks. */
    is_whole &= !programs_forget_losses(programs);
    for (enum step step = 0; step < STEP_END && is_whole; step++)
        if (trial.pending[step])
            return fail(
                failure,
                "the %s hooks did not see numatrace's own %s, so they do not fit this kernel; %s",
                programs_coverage(programs)->set == HOOKS_FENTRY ? "fentry" : "tracepoint",
                calls[step],
                programs_coverage(programs)->set == HOOKS_FENTRY
                    ? "pass --hooks tracepoint"
                    : "'numatrace check' works without them");
    return 0;
}
