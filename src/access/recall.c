#include "access/recall.h"

#include <sys/param.h>

/* A key is a 1 followed by at most this many bytes. */
#define LONGEST_KEY 7

static size_t place_of(uint64_t key, unsigned bits)
{
    return key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - bits);
}

/* 0 if they are too many. */
static uint64_t key_of(const uint8_t *bytes, size_t count)
{
    uint64_t key = 1;

    if (count > LONGEST_KEY)
        return 0;
    for (size_t i = 0; i < count; i++)
        key = key << 8 | bytes[i];
    return key;
}

/* No shape's bytes begin with another's, or the CPU could not tell them apart. */
const struct shape *recall_shape(const struct recall *recall, struct code_bytes code)
{
    uint64_t key = 1;

    for (size_t i = 0, most = MIN(code.size, LONGEST_KEY); i < most; i++) {
        key = key << 8 | code.bytes[i];
        size_t place = place_of(key, RECALLED_SHAPE_BITS);
        const struct shape *shape = &recall->shapes[place].shape;

        if (recall->shapes[place].key == key)
            return shape->length <= code.size ? shape : NULL;
    }
    return NULL;
}

void recall_learn_shape(struct recall *recall, struct code_bytes code, size_t telling_bytes,
                        struct shape shape)
{
    uint64_t key = key_of(code.bytes, telling_bytes);
    size_t place = place_of(key, RECALLED_SHAPE_BITS);

    recall->shapes[place].key = key;
    recall->shapes[place].shape = shape;
}

static uint64_t key_of_whole(struct code_bytes code, struct shape shape)
{
    return shape.uses_pc ? 0 : key_of(code.bytes, shape.length - shape.distance_size);
}

const struct instruction *recall_whole(const struct recall *recall, struct code_bytes code,
                                       struct shape shape)
{
    uint64_t key = key_of_whole(code, shape);
    size_t place = place_of(key, RECALLED_WHOLE_BITS);

    return key && recall->wholes[place].key == key ? &recall->wholes[place].instruction : NULL;
}

void recall_learn_whole(struct recall *recall, struct code_bytes code, struct shape shape,
                        const struct instruction *instruction)
{
    uint64_t key = key_of_whole(code, shape);
    size_t place = place_of(key, RECALLED_WHOLE_BITS);

    recall->wholes[place].key = key;
    recall->wholes[place].instruction = *instruction;
}
