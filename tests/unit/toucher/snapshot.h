/* What toucher.c writes to standard output, for tests/unit/symbols_test.c. */
#ifndef NUMATRACE_TESTS_SYMBOLS_SNAPSHOT_H
#define NUMATRACE_TESTS_SYMBOLS_SNAPSHOT_H

#include <stddef.h>

#include "event.h"

#define SNAPSHOT_CODE_LIMIT 8

struct snapshot {
    struct stack_event stack;
    unsigned line; /* of the call that touched the page */
    size_t code_count;
    struct {
        struct vma_facts vma;
        char path[WIRE_PATH_SIZE];
    } code[SNAPSHOT_CODE_LIMIT]; /* the program comes first */
};

#endif
