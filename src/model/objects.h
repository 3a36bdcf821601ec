/* Files and shared memory, and the policies that belong to them. */
#ifndef NUMATRACE_MODEL_OBJECTS_H
#define NUMATRACE_MODEL_OBJECTS_H

#include "model/model.h"

struct object *object_find(const struct model *model, const struct object_key *key);

/* Finds or makes it. `vma_flags` tell its kind, should its introduction have been lost. */
struct object *object_get(struct model *model, const struct object_key *key, uint32_t vma_flags);

void object_introduce(struct model *model, const struct object_event *event);
void object_end(struct model *model, const struct object_key *key);

/* An area lets go of it. */
void object_unmapped(struct model *model, struct object *object);

void object_free(struct object *object);

/* The policy at `index`, NULL for none. Lowers `*end` to where that stops being so. */
struct standing *object_policy_at(const struct object *object, uint64_t index, uint64_t *end);
void object_set_policy(struct object *object, uint64_t first, uint64_t end,
                       struct standing *standing);

#endif
