/* Allocation that cannot fail: running out of memory ends numatrace with a message. */
#ifndef NUMATRACE_UTIL_MEMORY_H
#define NUMATRACE_UTIL_MEMORY_H

#include <stddef.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void *xmemdup(const void *block, size_t size) __attribute__((returns_nonnull));
/* Zeroed memory that forked children share. munmap() frees it. */
void *xmap_shared(size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xasprintf(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

#endif
