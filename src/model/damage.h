/* Which address spaces and objects have lost events, for as long as no repair has followed. */
#ifndef NUMATRACE_MODEL_DAMAGE_H
#define NUMATRACE_MODEL_DAMAGE_H

#include "event.h"
#include "util/table.h"

struct damaged_key {
    uint32_t key;
    uint64_t until;
};

/* A zeroed one has none. */
struct damage {
    bool awaits_repair;
    uint64_t until;            /* of the last loss */
    uint64_t unconfined_until; /* of the last that may have touched anything */
    struct table keys;
};

void damage_add(struct damage *damage, const struct loss_event *event);

/* Until when the events with that loss key may have gone missing; 0 if none have. */
uint64_t damage_until(const struct damage *damage, uint32_t key);

/* A repair that began at this time has come to its end. */
void damage_forget_before(struct damage *damage, uint64_t time);

void damage_free(struct damage *damage);

#endif
