/* What the events imply: tasks, address spaces, objects, their policies and their pages. */
#ifndef NUMATRACE_MODEL_MODEL_H
#define NUMATRACE_MODEL_MODEL_H

#include <bsd/sys/tree.h>

#include "event/decode.h"
#include "model/ledger.h"
#include "policy/calls.h"

#define MAX_DIVERGENCE_NOTES 20

/* Part of an object's pages, with the policy that the object holds for them. */
struct policy_range {
    uint64_t first;
    uint64_t end;
    struct standing *standing;
};

/* A file or a piece of shared memory. */
struct object {
    struct object_key key;
    enum object_kind kind;
    char *path;
    unsigned mappings; /* areas that refer to it */
    bool ended;
    bool is_code;   /* somebody has mapped it executable */
    bool had_pages; /* before it was watched */
    uint64_t last_use;
    VECTOR(struct policy_range) policies;
    struct ledger pages; /* those whose arrival was seen */
    struct tally tally;
};

/* A stretch of one mapping that has one policy. Addresses are in bytes. */
struct area {
    RB_ENTRY(area) link;
    uint64_t start;
    uint64_t end;
    uint64_t pgoff;   /* of `start` */
    uint64_t mapping; /* the same for all parts of one mmap() */
    uint64_t created;
    uint32_t flags; /* enum vma_flag */
    uint32_t touch_site;
    struct object *object;
    struct standing *policy;  /* the mapping's own copy */
    uint64_t changed_in_call; /* the start of a call whose new policy was seen before it returned */
    bool unverified;          /* the engine has missed part of its history */
    bool vacated;             /* mremap() has taken its pages elsewhere */
    uint64_t bounced_pages;
    uint64_t bounces;
};

struct layout_change {
    uint32_t task;
    uint64_t time;
};

struct cpu_visit {
    int node;
    uint64_t time;
};

struct space {
    uint32_t id;
    struct actor *process;
    RB_HEAD(area_tree, area) areas;
    struct area *recent_area;
    struct ledger pages;
    struct lineage *lineage;
    VECTOR(struct task *) tasks;
    unsigned calls_in_flight;
    struct layout_change changes[2]; /* the latest, and the latest by any other task */
    VECTOR(struct cpu_visit) visits; /* when its threads last ran on each node */
    struct nodemask allowed;         /* the cpusets of all its threads */
    uint64_t cpuset_changed;
    bool ended;
    bool replaced; /* by exec */
    bool damaged;  /* events about it may have been lost */
    bool awaits_rebind;
    bool has_swapped;
    bool unscanned;      /* it ran before the trace, and its pages have not all been read */
    uint64_t scan_began; /* 0 unless a scan is under way */
    uint64_t last_scanned;
    char *program;
    /* Running totals; the faults are those of tasks that have left. */
    uint64_t local_faults;
    uint64_t remote_faults;
    uint64_t migrated_pages;
};

/* What the kernel held after a call, for part of an address space or of an object. */
struct witness {
    struct object_key object; /* none for addresses */
    uint64_t start;
    uint64_t end;
    uint64_t mapping_start; /* the whole of the mapping that [start, end) is a part of */
    uint64_t mapping_end;
    bool unmigratable;
    struct policy policy;
};

struct task {
    uint32_t id;
    struct actor *actor;
    struct space *space; /* NULL if it is not traced */
    size_t index_in_space;
    uint32_t creator;
    uint64_t created;
    uint64_t last_announced;
    int cpu_node;
    struct nodemask allowed;
    struct nodemask previously_allowed;
    struct standing *policy;
    struct standing *inherited; /* the policy that its program started with */
    struct standing *abandoned; /* a copy of that, while the program has replaced it */
    bool policy_known;
    bool set_own_policy;
    bool awaits_rebind;
    bool just_queried; /* its last call was get_mempolicy() */
    uint32_t call_site;
    uint32_t touch_site;
    uint64_t touch_address;
    uint64_t call_began; /* 0 outside mbind() and set_mempolicy_home_node() */
    uint64_t call_start;
    uint64_t call_end;
    uint64_t move_failures; /* during that call */
    VECTOR(struct witness) witnesses;
    uint64_t last_fill; /* when it last added a page to an object */
    uint64_t local_faults;
    uint64_t remote_faults;
};

/* A policy call, with what the engine made of it. */
struct call_record {
    const struct call_event *event;
    const struct task *task;
    const struct call_outcome *outcome;
    int error;                      /* the kernel's */
    const struct policy *installed; /* NULL if nothing was */
    bool is_probe;                  /* it only asks whether the kernel has a feature */
};

/* Told of things just before the model forgets them. */
struct model_observer {
    void (*area_gone)(void *context, const struct space *, const struct area *, bool was_mapped);
    void (*object_gone)(void *context, struct object *);
    void (*task_gone)(void *context, const struct task *);
    void (*call_made)(void *context, const struct call_record *);
    void (*starved)(void *context, const struct task *, const struct starved_event *);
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

#define ROUTINE_PHASES 256

/* The last placement that went as predicted; see routine.h. */
struct routine {
    struct origin *origin; /* NULL if there is none */
    struct task *task;
    struct space *space;
    struct event head;
    struct vma_facts vma;
    uint64_t first; /* the pages that share its area and policy */
    uint64_t end;
    uint8_t what;
    uint8_t order;
    uint8_t flags;
    unsigned period;
    struct routine_phase {
        uint16_t node; /* the predicted one, plus one; 0 if not known yet */
        uint16_t hint; /* for ledger_add_page() */
    } phases[ROUTINE_PHASES];
};

struct model {
    struct routine routine;
    struct model_observer observer;
    struct machine_event *machine_event;
    struct machine machine;
    enum hook_set hooks;
    uint64_t unhooked; /* enum fact */
    uint64_t began;
    uint64_t now;
    uint64_t serials;
    struct table tasks;
    struct table spaces;
    struct table objects;
    struct table origins;
    size_t object_limit;
    uint64_t lost_events;
    uint64_t lost_by_kind[LOSS_KIND_END];
    uint64_t losing_until;
    bool damaged; /* since the last loss, no census has come to its end */
    uint64_t census_began;
    uint64_t refused_scans;

    struct table cgroups;
    uint64_t unread_ranges;
    uint64_t divergences;
    VECTOR(char *) divergence_notes;
    struct migration_totals migrations[REASON_END];
    struct table routes;
};

struct model *model_new(struct model_observer observer);
void model_free(struct model *model);

/* The event must be valid. All but the machine's are ignored until that has come. */
void model_apply(struct model *model, const struct event *event);

struct space *model_space(const struct model *model, uint32_t id);

/* Counts a disagreement between the engine and the kernel, unless lost events can explain it. */
void model_diverged(struct model *model, const struct space *space, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Disagreements that only a cpuset change could explain, and none has come to. */
uint64_t model_open_divergences(const struct model *model);

/* Whether fentry hooks tell all of these facts as they happen. */
static inline bool model_is_told(const struct model *model, uint64_t facts)
{
    return model->hooks == HOOKS_FENTRY && !(model->unhooked & facts);
}

/* Whether a trace runs, and learns one of these facts from its result at best. */
static inline bool model_infers(const struct model *model, uint64_t facts)
{
    return model->hooks != HOOKS_NONE && !model_is_told(model, facts);
}

static inline uint64_t model_page(const struct model *model, uint64_t address)
{
    return address >> model->machine.page_shift;
}

static inline uint64_t model_bytes(const struct model *model, uint64_t pages)
{
    return pages << model->machine.page_shift;
}

#endif
