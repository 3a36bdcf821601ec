#include "model/damage.h"

#include <sys/param.h>

#include "event/decode.h"

void damage_add(struct damage *damage, const struct loss_event *event)
{
    const struct confined_loss_event *confined = event_confined_loss(event);
    uint64_t until = MAX(event->until, 1);

    damage->awaits_repair = true;
    damage->until = MAX(damage->until, until);
    if (!confined)
        damage->unconfined_until = MAX(damage->unconfined_until, until);
    for (size_t i = 0; confined && i < confined->key_count; i++) {
        uint64_t hash = hash_number(confined->keys[i]);
        struct damaged_key *entry = table_find(&damage->keys, hash, NULL, 0);

        if (!entry) {
            entry = xmemdup(&(struct damaged_key){confined->keys[i], 0}, sizeof(*entry));
            table_add(&damage->keys, hash, entry);
        }
        entry->until = MAX(entry->until, until);
    }
}

uint64_t damage_until(const struct damage *damage, uint32_t key)
{
    const struct damaged_key *entry = table_find(&damage->keys, hash_number(key), NULL, 0);

    return MAX(entry ? entry->until : 0, damage->unconfined_until);
}

void damage_forget_before(struct damage *damage, uint64_t time)
{
    struct table left = {0};

    table_for_each (struct damaged_key, entry, &damage->keys) {
        if (entry->until < time)
            free(entry);
        else
            table_add(&left, hash_number(entry->key), entry);
    }
    table_free(&damage->keys);
    damage->keys = left;
    if (damage->unconfined_until < time)
        damage->unconfined_until = 0;
    damage->awaits_repair &= damage->until >= time;
}

void damage_free(struct damage *damage)
{
    table_for_each (struct damaged_key, entry, &damage->keys)
        free(entry);
    table_free(&damage->keys);
}
