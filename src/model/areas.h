/* The mappings of an address space, cut where the policy changes. They are learned from events. */
#ifndef NUMATRACE_MODEL_AREAS_H
#define NUMATRACE_MODEL_AREAS_H

#include "model/objects.h"
#include "model/spaces.h"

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
    struct policy_instance *policy; /* the mapping's own copy */
    uint64_t changed_in_call; /* the start of a call whose new policy was seen before it returned */
    bool unverified;          /* the engine has missed part of its history */
    bool vacated;             /* mremap() has taken its pages elsewhere */
    bool unconfirmed;         /* by the scan that is repairing its space */
    uint64_t bounced_pages;
    uint64_t bounces;
};

/* The first area that ends above `address`, or NULL. */
struct area *area_from(const struct space *space, uint64_t address);
struct area *area_next(const struct area *area);
struct area *area_at(struct space *space, uint64_t address);

/* Splits areas so that none crosses either end of the range. Returns the first inside, or NULL. */
struct area *areas_isolate(struct space *space, uint64_t start, uint64_t end, unsigned page_shift);

/* Makes sure that the part of the mapping in [start, end) has areas. */
void areas_learn(struct model *model, struct space *space, const struct vma_facts *vma,
                 uint64_t start, uint64_t end);

void areas_create(struct model *model, struct space *space, const struct mapping_event *event);

/* Has the range judged, and removes it with its pages. */
void areas_unmap(struct model *model, struct space *space, uint64_t start, uint64_t end,
                 bool still_mapped);

/* Removes a range that was never this space's to answer for. */
void areas_forget(struct model *model, struct space *space, uint64_t start, uint64_t end);

/* Moves a range with its pages to the same addresses of another space, which has nothing there. */
void areas_hand_over(struct model *model, struct space *from, struct space *to, uint64_t start,
                     uint64_t end);

/* `source` holds what moves: `space` itself, or one that it was handed over to. */
void areas_remap(struct model *model, struct space *space, struct space *source,
                 const struct remap_event *event);
/* Puts in a copy of an area, in the place of whatever is there. */
void areas_restore(struct model *model, struct space *space, struct area pattern,
                   const struct object_key *object);
void areas_copy(struct space *to, const struct space *from);

/* The range policy at a page: a shmem object's, else the area's. May lower `*end`, a page too. */
struct policy_instance *area_policy_at(const struct model *model, const struct area *area,
                                       uint64_t page, uint64_t *end);

static inline uint64_t area_index(const struct model *model, const struct area *area, uint64_t page)
{
    return area->pgoff + page - model_page(model, area->start);
}

#endif
