/* The shared parts of a checkpoint. Each is written when it is first asked for. */
#ifndef NUMATRACE_MODEL_SAVE_ITEMS_H
#define NUMATRACE_MODEL_SAVE_ITEMS_H

#include "event/saved.h"
#include "model/model.h"
#include "model/page_tree.h"

struct saver {
    const struct model *model;
    struct event_sink sink;
    struct table numbers; /* by address */
    uint32_t counts[SAVED_PART_END];
};

/* These two fill in the type, the size and the time. */
void saver_send_event(struct saver *saver, struct event *event, enum event_type type, size_t size);
void saver_send(struct saver *saver, struct saved_head *event, enum saved_part part, size_t size);

/* Returns false if the item was marked before. */
bool saver_mark(struct saver *saver, const void *item, enum saved_part part);

/* Puts a text, which may be NULL, at the end of an event, and returns how long that makes it. */
size_t saver_end_with(void *event, char text[SAVED_TEXT_SIZE], const char *value);

/* Each gives the item's number, or 0 for NULL. */
uint32_t save_actor(struct saver *saver, const struct actor *actor);
uint32_t save_policy(struct saver *saver, const struct policy_instance *instance);
uint32_t save_generation(struct saver *saver, const struct fork_generation *generation);

/* `owner` has the head's space, the object and the kind of tree. */
void save_pages(struct saver *saver, const struct page_tree *tree, const struct saved_pages *owner);

#endif
