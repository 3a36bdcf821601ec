/* What libFuzzer calls, and what the targets share. */
#ifndef NUMATRACE_TESTS_FUZZ_H
#define NUMATRACE_TESTS_FUZZ_H

#include <stdint.h>
#include <string.h>

#include "util/memory.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The caller frees it. */
static inline char *fuzz_text(const uint8_t *data, size_t size)
{
    return memcpy(xcalloc(size + 1, 1), data, size);
}

#endif
