/* Lengths of time as people type them. */
#ifndef NUMATRACE_UTIL_PARSE_DURATION_H
#define NUMATRACE_UTIL_PARSE_DURATION_H

#include <stdbool.h>
#include <stdint.h>

/* Takes "30", "30s", "500ms", "1.5 min", "1h30m" or "2d". A bare number is seconds. Never 0. */
bool parse_duration(const char *text, uint64_t *nanoseconds);

#endif
