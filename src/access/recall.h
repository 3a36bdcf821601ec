/*
 * Remembers what instructions of varying length were. A sample has some eighty read, most of them
 * only for their length, and a library takes a thousand instructions for each.
 */
#ifndef NUMATRACE_ACCESS_RECALL_H
#define NUMATRACE_ACCESS_RECALL_H

#include "access/decoder.h"

#define RECALLED_SHAPE_BITS 13
#define RECALLED_WHOLE_BITS 11

/* What the bytes before an instruction's constants say about it. */
struct shape {
    uint8_t length;
    uint8_t operation;
    uint8_t distance_size; /* of a branch, whose last bytes it is */
    bool uses_pc;          /* for anything else than to branch */
};

/* A zeroed one is empty. */
struct recall {
    struct {
        uint64_t key;
        struct shape shape;
    } shapes[1 << RECALLED_SHAPE_BITS];
    struct {
        uint64_t key;
        struct instruction instruction;
    } wholes[1 << RECALLED_WHOLE_BITS];
};

/* NULL unless the code begins with a whole instruction of a known shape. */
const struct shape *recall_shape(const struct recall *recall, struct code_bytes code);
void recall_learn_shape(struct recall *recall, struct code_bytes code, size_t telling_bytes,
                        struct shape shape);

/* Its `pc` and `destination` are those of wherever it was met first. */
const struct instruction *recall_whole(const struct recall *recall, struct code_bytes code,
                                       struct shape shape);
void recall_learn_whole(struct recall *recall, struct code_bytes code, struct shape shape,
                        const struct instruction *instruction);

#endif
