/* Amounts as people read them. */
#ifndef NUMATRACE_UTIL_UNITS_H
#define NUMATRACE_UTIL_UNITS_H

#include <stdint.h>

struct short_text {
    char text[32];
};

/* "512 B", "4.0 MiB". */
struct short_text format_bytes(uint64_t bytes);

/* "0.012 s". */
struct short_text format_seconds(uint64_t nanoseconds);

#endif
