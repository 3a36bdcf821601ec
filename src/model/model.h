/*
 * What the events imply: tasks, address spaces, objects, their policies and their pages. This is
 * the state that all parts share. Each part has its own header, and apply.h is the way in.
 */
#ifndef NUMATRACE_MODEL_MODEL_H
#define NUMATRACE_MODEL_MODEL_H

#include "event/decode.h"
#include "model/cgroups.h"
#include "model/circumstances.h"
#include "model/damage.h"
#include "model/memory_readings.h"
#include "util/table.h"
#include "util/vector.h"

struct area;
struct call_record;
struct fast_path;
struct fork_generation;
struct object;
struct restoration;
struct space;
struct task;

/* Pages that others may hold too have come, gone or moved. Each holder can tell of it again. */
struct shared_change {
    struct object *object;                   /* NULL for anonymous pages */
    struct fork_generation *fork_generation; /* of those */
    uint64_t first;
    uint64_t end;
    int from; /* either may be NO_NODE */
    int to;
};

/* Told of what happens, and of things just before the model forgets them. */
struct model_observer {
    void (*area_gone)(void *context, const struct space *, const struct area *, bool was_mapped);
    void (*object_gone)(void *context, struct object *);
    void (*task_gone)(void *context, const struct task *);
    void (*call_made)(void *context, const struct call_record *);
    void (*starved)(void *context, const struct task *, const struct starved_event *);
    void (*shared_changed)(void *context, const struct shared_change *);
    void *context;
};

struct migration_totals {
    uint64_t pages;
    uint64_t failures;
    uint64_t duration;
};

struct route {
    enum move_reason reason;
    int from;
    int to;
    uint64_t pages;
};

struct model {
    struct fast_path *fast_path; /* a task's, if nothing has happened since its last pages */
    uint64_t surroundings;       /* rises when a prediction may no longer hold */
    struct model_observer observer;
    struct machine_event *machine_event;
    struct machine machine;
    enum hook_set hooks;
    uint64_t unhooked; /* enum fact */
    uint64_t began;
    uint64_t resumed; /* 0 unless the events began with a checkpoint, which is of this time */
    uint64_t now;
    struct circumstances circumstances;
    struct restoration *restoration; /* NULL unless a checkpoint is being read */
    uint64_t serials;
    struct table tasks;
    struct table spaces;
    struct table objects;
    struct table origins;
    size_t object_limit;
    uint64_t lost_events;
    uint64_t lost_by_kind[LOSS_KIND_END];
    struct damage damage;
    size_t marked_scans; /* the spaces whose `scan` is not SCAN_PLAIN */
    uint64_t full_scan_began;
    uint64_t refused_scans;

    struct memory_readings memory;
    struct cgroups cgroups;
    uint32_t last_to_place; /* the task of the last batch */
    uint64_t unread_ranges;
    uint64_t divergences;
    VECTOR(char *) divergence_notes;
    struct migration_totals migrations[REASON_END];
    struct table routes;
};

/* Whether fentry hooks tell all of these facts as they happen. */
static inline bool model_has_hooks_for(const struct model *model, uint64_t facts)
{
    return model->hooks == HOOKS_FENTRY && !(model->unhooked & facts);
}

/* Whether a trace runs, and learns one of these facts from its result at best. */
static inline bool model_infers(const struct model *model, uint64_t facts)
{
    return model->hooks != HOOKS_NONE && !model_has_hooks_for(model, facts);
}

static inline uint64_t model_page(const struct model *model, uint64_t address)
{
    return address >> model->machine.page_shift;
}

static inline uint64_t model_bytes(const struct model *model, uint64_t pages)
{
    return pages << model->machine.page_shift;
}

/* For a message: "4.120 s", or the clock's time in a trace that had run for long by then. */
static inline struct short_text model_time_text(const struct model *model, uint64_t time)
{
    return circumstances_time_text(&model->circumstances, time - model->began);
}

#endif
