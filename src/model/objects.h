/* Files and shared memory, and the policies that belong to them. */
#ifndef NUMATRACE_MODEL_OBJECTS_H
#define NUMATRACE_MODEL_OBJECTS_H

#include "model/model.h"
#include "model/page_tree.h"

/* Part of an object's pages, with the policy that the object holds for them. */
struct policy_range {
    uint64_t first;
    uint64_t end;
    struct policy_instance *instance;
};

/* A file or a shared memory segment. */
struct object {
    struct object_key key;
    enum object_kind kind;
    char *path;
    unsigned mappings; /* areas that refer to it */
    bool ended;
    bool is_code;       /* somebody has mapped it executable */
    bool had_pages;     /* before it was watched */
    uint64_t forgotten; /* when a loss last cost it the history of any page */
    uint64_t last_use;
    /* The latest first touch of a mapping of it, and in which address space. */
    uint32_t touch_site;
    uint32_t touch_space;
    VECTOR(struct policy_range) policies;
    struct page_tree pages; /* those whose arrival was seen */
    struct counted_pages counted;
    /* NULL, or the nodes on which a scan found pages that a sharer's policy wants there. */
    struct nodemask *claimed_nodes;
};

struct object *object_find(const struct model *model, const struct object_key *key);

/* Finds or makes it. `vma_flags` tell its kind, should its introduction have been lost. */
struct object *object_get(struct model *model, const struct object_key *key, uint32_t vma_flags);

void object_introduce(struct model *model, const struct object_event *event);
void object_end(struct model *model, const struct object_key *key);

/* An area lets go of it. */
void object_unmapped(struct model *model, struct object *object);

/* Whether events about its pages were lost, and no repair has dropped them yet. */
static inline bool object_is_damaged(const struct model *model, const struct object *object)
{
    return damage_until(&model->damage, loss_key_of_object(&object->key)) > object->forgotten;
}

void object_free(struct object *object);

/* The policy at `index`, NULL for none. Lowers `*end` to where that stops being so. */
struct policy_instance *object_policy_at(const struct object *object, uint64_t index,
                                         uint64_t *end);
void object_set_policy(struct object *object, uint64_t first, uint64_t end,
                       struct policy_instance *instance);

#endif
