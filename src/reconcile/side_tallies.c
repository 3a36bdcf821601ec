#include "reconcile/side_tallies.h"

#define FEWEST_SWEPT 64

struct side_tally {
    const void *topic;
    struct tally tally;
};

/* An object or a lineage, known by the address of its own tally. */
struct owner {
    uint64_t key;
    struct lineage *lineage;
    VECTOR(struct side_tally *) tallies;
};

static void owner_free(struct owner *owner)
{
    vector_for_each (entry, &owner->tallies) {
        tally_free(&(*entry)->tally);
        free(*entry);
    }
    vector_free(&owner->tallies);
    lineage_release(owner->lineage);
    free(owner);
}

/* Drops the lineages that no page belongs to any more. */
static void sweep(struct side_tallies *tallies)
{
    struct table kept = {0};

    table_for_each (struct owner, owner, &tallies->owners) {
        if (owner->lineage && owner->lineage->references == 1)
            owner_free(owner);
        else
            table_add(&kept, owner->key, owner);
    }
    table_free(&tallies->owners);
    *tallies = (struct side_tallies){kept, 2 * kept.count + FEWEST_SWEPT};
}

static struct owner *owner_of(struct side_tallies *tallies, struct shared_page page)
{
    uint64_t key = hash_number((uintptr_t)page.tally);
    struct owner *owner = table_find(&tallies->owners, key, NULL, 0);

    if (owner)
        return owner;
    if (tallies->owners.count >= tallies->sweep_at)
        sweep(tallies);
    owner = xcalloc(1, sizeof(*owner));
    owner->key = key;
    owner->lineage = RETAIN(page.lineage);
    table_add(&tallies->owners, key, owner);
    return owner;
}

struct shared_page side_tallies_page(struct side_tallies *tallies, const void *topic,
                                     struct shared_page page)
{
    if (!page.tally)
        return page;
    struct owner *owner = owner_of(tallies, page);
    struct side_tally *found = NULL;

    vector_for_each (entry, &owner->tallies)
        if ((*entry)->topic == topic)
            found = *entry;
    if (!found) {
        found = *vector_append(&owner->tallies) = xcalloc(1, sizeof(*found));
        found->topic = topic;
    }
    page.tally = &found->tally;
    return page;
}

void side_tallies_forget(struct side_tallies *tallies, const struct object *object)
{
    struct owner *owner =
        table_find(&tallies->owners, hash_number((uintptr_t)&object->tally), NULL, 0);

    if (!owner)
        return;
    table_remove(&tallies->owners, owner->key, owner);
    owner_free(owner);
}

void side_tallies_free(struct side_tallies *tallies)
{
    table_for_each (struct owner, owner, &tallies->owners)
        owner_free(owner);
    table_free(&tallies->owners);
}
