#include "model/origin.h"

_Static_assert(sizeof(struct story) == 5 * sizeof(void *) + 24, "a story has no padding");

struct origin *origin_intern(struct table *origins, const struct story *story, uint64_t time)
{
    uint64_t hash = hash_bytes(story, sizeof(*story));
    struct origin *origin = table_find(origins, hash, story, sizeof(*story));

    if (origin)
        return RETAIN(origin);
    origin = xcalloc(1, sizeof(*origin));
    *origin = (struct origin){*story, time, hash, 1, origins};
    RETAIN(story->governing);
    RETAIN(story->held);
    RETAIN(story->missed);
    RETAIN(story->actor);
    RETAIN(story->lineage);
    table_add(origins, hash, origin);
    return origin;
}

void origin_release(struct origin *origin)
{
    if (!origin || --origin->references)
        return;
    table_remove(origin->home, origin->hash, origin);
    standing_release(origin->story.governing);
    standing_release(origin->story.held);
    standing_release(origin->story.missed);
    actor_release(origin->story.actor);
    lineage_release(origin->story.lineage);
    free(origin);
}

struct standing *standing_new(const struct policy *policy, uint64_t serial)
{
    struct standing *standing = xcalloc(1, sizeof(*standing));

    standing->references = 1;
    standing->policy = *policy;
    standing->serial = serial;
    return standing;
}

struct standing *standing_rebound(struct standing *standing, const struct policy *policy)
{
    /* Threads and mappings share a standing, and are usually rebound alike. */
    if (standing->rebound && policy_equal(&standing->rebound->policy, policy) &&
        nodemask_equal(&standing->rebound->policy.remembered, &policy->remembered))
        return RETAIN(standing->rebound);
    struct standing *next = xmemdup(standing, sizeof(*standing));

    next->references = 1;
    next->policy = *policy;
    next->rebound = NULL;
    RETAIN(next->setter);
    standing_replace(&standing->rebound, RETAIN(next));
    return next;
}

void standing_release(struct standing *standing)
{
    while (standing && !--standing->references) {
        struct standing *next = standing->rebound;

        actor_release(standing->setter);
        free(standing);
        standing = next;
    }
}

bool standings_agree(const struct standing *a, const struct standing *b)
{
    return a == b || (policy_of(a)->mode == policy_of(b)->mode &&
                      nodemask_equal(&policy_of(a)->nodes, &policy_of(b)->nodes));
}

struct lineage *lineage_new(uint32_t space)
{
    struct lineage *lineage = xcalloc(1, sizeof(*lineage));

    lineage->references = 1;
    lineage->space = space;
    return lineage;
}

void lineage_release(struct lineage *lineage)
{
    if (!lineage || --lineage->references)
        return;
    tally_free(&lineage->tally);
    free(lineage);
}

void actor_release(struct actor *actor)
{
    if (actor && !--actor->references)
        free(actor);
}

void tally_free(struct tally *tally)
{
    for (int set = 0; set < TALLY_SETS; set++) {
        vector_free(&tally->settled[set]);
        vector_free(&tally->provisional[set]);
    }
}
