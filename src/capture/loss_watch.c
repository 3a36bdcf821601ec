#include "capture/loss_watch.h"

#include "trace.skel.h"
#include "util/clock.h"

void loss_watch_begin_round(struct loss_watch *watch, const struct programs *programs)
{
    watch->last_id_at_round =
        __atomic_load_n(&programs_skeleton(programs)->bss->last_id, __ATOMIC_ACQUIRE);
}

/* Returns false if there were too many to list. */
static bool take_marks(struct trace_bpf__bss *shared, struct confined_loss_event *event)
{
    bool fit = true;

    for (uint32_t word = 0; word < ARRAY_SIZE(shared->loss_marks); word++) {
        if (!__atomic_load_n(&shared->loss_marks[word], __ATOMIC_RELAXED))
            continue;
        for (uint64_t marks = __atomic_exchange_n(&shared->loss_marks[word], 0, __ATOMIC_ACQ_REL);
             marks; marks &= marks - 1) {
            fit &= event->key_count < MOST_KEYS_IN_LOSS;
            if (fit)
                event->keys[event->key_count++] = word * 64 + (uint32_t)__builtin_ctzll(marks);
        }
    }
    return fit;
}

/* When an event went missing is not known, so the loss goes ahead of all that is still to come. */
static void queue_loss(struct loss_watch *watch, const struct programs *programs,
                       struct loss_event loss, struct sequencer *sequencer, struct scanner *scanner)
{
    struct trace_bpf__bss *shared = programs_skeleton(programs)->bss;
    struct confined_loss_event *event =
        xcalloc(1, sizeof(*event) + MOST_KEYS_IN_LOSS * sizeof(event->keys[0]));
    bool is_confined = take_marks(shared, event);

    is_confined &= !__atomic_exchange_n(&shared->loss_is_unconfined, false, __ATOMIC_ACQ_REL) &&
                   loss.kind != LOSS_MALFORMED &&
                   watch->reported_skips == programs_skips_lost(programs);
    watch->reported_skips = programs_skips_lost(programs);
    size_t size =
        is_confined ? sizeof(*event) + event->key_count * sizeof(event->keys[0]) : sizeof(loss);

    loss.head = (struct event){EVENT_LOSS, 0, (uint32_t)size, sequencer_horizon(sequencer), 0, 0};
    loss.until = monotonic_time();
    event->loss = loss;
    sequencer_add(sequencer, &event->loss.head);
    scanner_note_loss(scanner, is_confined ? event : NULL, watch->last_id_at_horizon);
    free(event);
}

void loss_watch_end_round(struct loss_watch *watch, const struct programs *programs,
                          struct sequencer *sequencer, struct scanner *scanner)
{
    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++) {
        uint64_t total =
            kind == LOSS_MALFORMED ? watch->malformed_events : programs_lost_events(programs, kind);

        if (total <= watch->reported[kind])
            continue;
        queue_loss(watch, programs,
                   (struct loss_event){.count = total - watch->reported[kind], .kind = kind},
                   sequencer, scanner);
        watch->reported[kind] = total;
    }
    watch->last_id_at_horizon = watch->last_id_at_round;
}
