/* Reads a recording's header, then checks and unpacks its blocks one by one. */
#ifndef NUMATRACE_RECORD_BLOCKS_H
#define NUMATRACE_RECORD_BLOCKS_H

#include <stdbool.h>
#include <stdio.h>

#include "record/format.h"
#include "util/failure.h"

enum block_result {
    BLOCK_READ,
    BLOCK_NONE_LEFT,
    BLOCK_CUT_SHORT,
    BLOCK_DAMAGED,
};

struct block_reader {
    FILE *in;
    uint32_t sequence;
    uint64_t offset;    /* in the file, of the block that was last tried */
    uint64_t end;       /* of the last good one */
    const char *damage; /* for BLOCK_DAMAGED */
    size_t size;
    _Alignas(8) char records[BLOCK_LIMIT];
    unsigned char packed[PACKED_BLOCK_LIMIT];
};

/* `in` stays the caller's, and free() releases the result. */
struct block_reader *block_reader_open(FILE *in, const char *name, struct failure *failure);
enum block_result block_reader_next(struct block_reader *reader);

/* Whether a regular file begins as a recording of any version does. */
bool begins_as_recording(int fd);
bool file_is_recording(const char *path);

#endif
