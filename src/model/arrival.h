/* Works out the story of pages that have just arrived somewhere. */
#ifndef NUMATRACE_MODEL_ARRIVAL_H
#define NUMATRACE_MODEL_ARRIVAL_H

#include "model/model.h"

/* A stretch of one run that lies in one area, under one range policy. */
struct piece {
    struct model *model;
    const struct pages_event *event;
    struct task *task;
    struct space *space;   /* NULL for an object's own pages */
    struct area *area;     /* likewise */
    struct object *object; /* NULL for anonymous memory */
    struct ledger *ledger;
    struct standing *range;
    const struct page_run *run;
    uint64_t first;
    uint64_t end;
    /* Kept from piece to piece, as a batch mostly tells one story. */
    struct origin *recent;
};

/* Each of these enters the piece, where the ledger had `old`. */
void arrive_allocated(struct piece *piece, uint16_t flags);
void arrive_from_swap(struct piece *piece, struct cell old, uint16_t flags);
void arrive_moved(struct piece *piece, struct cell old);
void arrive_replaced(struct piece *piece, struct cell old, enum arrival arrival);
void arrive_unseen(struct piece *piece, struct cell old);
void arrive_unseen_in_swap(struct piece *piece);
void arrive_mapped(struct piece *piece);

/* Enters the piece with the given story and the run's node. */
void piece_enter(struct piece *piece, const struct story *story, uint64_t time);

/* The piece as the object behind its mapping sees it. */
struct piece piece_in_object(const struct piece *piece);

#endif
