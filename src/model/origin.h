/*
 * How a page came to be where it is. Pages with the same history share one origin, so a page tree
 * needs only a few bits for each. An origin is reference-counted, and NULL is allowed.
 */
#ifndef NUMATRACE_MODEL_ORIGIN_H
#define NUMATRACE_MODEL_ORIGIN_H

#include "model/fork_generation.h"
#include "model/memory_readings.h"
#include "model/policy_instance.h"
#include "policy/placement.h"
#include "util/table.h"

enum arrival {
    ARRIVED_ALLOCATED,
    ARRIVED_SWAPPED_IN,
    ARRIVED_MOVED,
    ARRIVED_COLLAPSED,
    ARRIVED_MERGED,
    ARRIVED_LEFT_SHARED, /* mbind() was to move it, but others map it too */
    ARRIVED_LEFT_STUCK,  /* mbind() was to move it, and failed */
    ARRIVED_LEFT_PINNED, /* mbind() came while it could not be moved */
    ARRIVED_EARLIER,     /* it was there before its memory was traced */
    ARRIVED_UNSEEN,
};

enum origin_flag {
    ORIGIN_ANONYMOUS = 1,
    ORIGIN_BY_POLICY = 2,  /* `governing` chose the node, and `fit` says how well */
    ORIGIN_INFERRED = 4,   /* read from page tables, as no hook saw it */
    ORIGIN_FOREIGN = 8,    /* allocated by a task of another address space */
    ORIGIN_BORROWED = 16,  /* an object's page that was already cached when it was mapped */
    ORIGIN_OVERRIDES = 32, /* `intended` is the inherited policy, not another thread's */
    ORIGIN_BOUNCED = 64,
    ORIGIN_SOMEWHERE = 128, /* its place in the mapping is made up */
    ORIGIN_PEERS = 256,     /* borrowed from a sharer that placed it under a policy of its own */
    ORIGIN_EXEMPT = 512,    /* taken by an OOM victim, which the kernel lets use any node */
    ORIGIN_DOUBTFUL = 1024, /* made after a loss, from policies that may have been outdated */
};

/* Compared byte by byte, so it has no padding. */
struct page_history {
    struct policy_instance *governing; /* the policy in force when it arrived */
    struct policy_instance *held_to;   /* the thread policy that it is held to */
    struct policy_instance *intended;  /* one that its author probably meant to apply */
    struct actor *actor;
    struct fork_generation *fork_generation;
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
    struct page_history history;
    uint64_t time; /* when the first page with this history arrived */
    uint64_t hash;
    unsigned references;
    struct table *home;
    /* With FIT_FALLBACK: the nodes' memory at `time`, and which was passed over, if one was. */
    struct memory_reading *memory;
    int16_t short_node;
};

static inline bool was_left_by_mbind(const struct page_history *history)
{
    return history->arrival >= ARRIVED_LEFT_SHARED && history->arrival <= ARRIVED_LEFT_PINNED;
}

/* Finds or makes the origin with this history, and gives the caller a reference. */
struct origin *origin_intern(struct table *origins, const struct page_history *history,
                             uint64_t time);
void origin_release(struct origin *origin);

#endif
