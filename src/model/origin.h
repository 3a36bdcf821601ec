/*
 * How a page came to be where it is. Pages with the same story share one origin, so a ledger
 * needs only a few bits for each. Everything here is reference-counted, and NULL is allowed.
 */
#ifndef NUMATRACE_MODEL_ORIGIN_H
#define NUMATRACE_MODEL_ORIGIN_H

#include "event.h"
#include "policy/placement.h"
#include "util/range_set.h"
#include "util/table.h"

/* A task's identity at one time. It outlives the task. */
struct actor {
    unsigned references;
    uint32_t pid;
    uint32_t tid;
    bool in_kernel;
    const char *cgroup; /* interned by the model, or NULL */
    char comm[WIRE_COMM_SIZE + 1];
};

/* A policy, and the call that put it in force. */
struct standing {
    unsigned references;
    struct policy policy;
    uint64_t serial;      /* of the call; a rebind keeps it */
    struct actor *setter; /* NULL if the call was not seen */
    uint32_t space;       /* the setter's */
    uint32_t site;
    uint64_t time;
    uint64_t address_base;    /* for an object: where the setter mapped index 0 */
    bool withdrawn;           /* a thread's policy that has since been replaced */
    struct standing *rebound; /* what a cpuset change made of it */
};

enum tally_set {
    TALLY_COUNTED,
    TALLY_VIOLATING,
    TALLY_OTHER_FINDING,
    TALLY_SETS,
};

/* Which of some shared pages the totals already include. It belongs to the reconciler. */
struct tally {
    struct range_set settled[TALLY_SETS];
    /* A copy for one report, which must not use up pages that are still mapped. */
    struct range_set provisional[TALLY_SETS];
    uint64_t report;
};

/* The pages that one address space allocated between two forks. */
struct lineage {
    unsigned references;
    uint32_t space;
    bool forked; /* so other address spaces may hold them too */
    struct tally tally;
};

enum arrival {
    ARRIVED_ALLOCATED,
    ARRIVED_SWAPPED_IN,
    ARRIVED_MOVED,
    ARRIVED_COLLAPSED,
    ARRIVED_MERGED,
    ARRIVED_LEFT_SHARED, /* mbind() was to move it, but others map it too */
    ARRIVED_LEFT_STUCK,  /* mbind() was to move it, and failed */
    ARRIVED_EARLIER,     /* it was there before its memory was traced */
    ARRIVED_UNSEEN,
};

enum origin_flag {
    ORIGIN_ANONYMOUS = 1,
    ORIGIN_BY_POLICY = 2,  /* `governing` chose the node, and `fit` says how well */
    ORIGIN_INFERRED = 4,   /* pieced together from page tables */
    ORIGIN_FOREIGN = 8,    /* allocated by a task of another address space */
    ORIGIN_BORROWED = 16,  /* an object's page that was already cached when it was mapped */
    ORIGIN_OVERRIDES = 32, /* `missed` is the inherited policy, not another thread's */
    ORIGIN_BOUNCED = 64,
    ORIGIN_SOMEWHERE = 128, /* its place in the mapping is made up */
};

/* Compared byte by byte, so it has no padding. */
struct story {
    struct standing *governing; /* the policy in force when it arrived */
    struct standing *held;      /* the thread policy that it is held to */
    struct standing *missed;    /* one that its author probably meant to apply */
    struct actor *actor;
    struct lineage *lineage;
    uint64_t mapping;    /* keeps the times of different mappings apart */
    uint32_t touch_site; /* of the first touch */
    uint32_t move_site;
    int16_t from_node;
    uint8_t arrival;
    uint8_t reason;
    uint8_t fit;
    uint8_t order;
    uint16_t flags;
};

struct origin {
    struct story story;
    uint64_t time; /* when the first page with this story arrived */
    uint64_t hash;
    unsigned references;
    struct table *home;
};

/* Finds or makes the origin with this story, and gives the caller a reference. */
struct origin *origin_intern(struct table *origins, const struct story *story, uint64_t time);
void origin_release(struct origin *origin);

struct standing *standing_new(const struct policy *policy, uint64_t serial);
/* The same call's policy after a rebind. Gives the caller a reference. */
struct standing *standing_rebound(struct standing *standing, const struct policy *policy);
void standing_release(struct standing *standing);

static inline const struct policy *policy_of(const struct standing *standing)
{
    static const struct policy none = {.mode = MODE_DEFAULT, .home_node = NO_NODE};

    return standing ? &standing->policy : &none;
}

/* Whether two policies send pages to the same nodes in the same way. */
bool standings_agree(const struct standing *a, const struct standing *b);

struct lineage *lineage_new(uint32_t space);
void lineage_release(struct lineage *lineage);
void actor_release(struct actor *actor);
void tally_free(struct tally *tally);

#define RETAIN(counted)                        \
    ({                                         \
        __typeof__(counted) kept_ = (counted); \
        if (kept_)                             \
            kept_->references++;               \
        kept_;                                 \
    })

/* Stores a standing, taking over the caller's reference and dropping the old one. */
static inline void standing_replace(struct standing **place, struct standing *standing)
{
    standing_release(*place);
    *place = standing;
}

#endif
