/* Sizes as people type them. */
#ifndef NUMATRACE_UTIL_PARSE_SIZE_H
#define NUMATRACE_UTIL_PARSE_SIZE_H

#include <stdbool.h>
#include <stdint.h>

/* Takes "4096", "64k", "16M", "16 MB" or "1GiB". Every unit is a power of 1,024. */
bool parse_size(const char *text, uint64_t *bytes);

#endif
