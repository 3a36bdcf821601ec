/* A document as gzip, which is how serve keeps them: a large report shrinks thirtyfold. */
#ifndef NUMATRACE_SERVE_PACKED_H
#define NUMATRACE_SERVE_PACKED_H

#include <stdint.h>
#include <stdio.h>

struct packed {
    size_t references;
    const unsigned char *bytes;
    size_t size;
    uint64_t plain_size;
};

/* For an empty file, which it leaves open. fclose() tells whether all was written. */
FILE *packed_open_stream(int fd);

/* What such a stream has written; NULL on failure. The file can be closed afterwards. */
struct packed *packed_map(int fd);

/* Accepts NULL. */
void packed_release(struct packed *packed);

#endif
