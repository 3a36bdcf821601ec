/* Makes untrusted bytes safe to show. The caller frees each result. */
#ifndef NUMATRACE_UTIL_PRINTABLE_H
#define NUMATRACE_UTIL_PRINTABLE_H

#include <stddef.h>

/*
 * One line of plain text for a terminal: invalid bytes and control characters become \xNN, and
 * characters that are invisible or reorder their neighbours become \uNNNN.
 */
char *printable(const char *bytes) __attribute__((returns_nonnull));

/* Replaces each byte that is not part of valid UTF-8 with U+FFFD. */
char *valid_utf8(const char *bytes) __attribute__((returns_nonnull));

/* The columns that a result of printable() takes. */
size_t printable_width(const char *text);

#endif
