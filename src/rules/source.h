/* The text of a rule file, however an editor saved it, and mistakes at a line of it. */
#ifndef NUMATRACE_RULES_SOURCE_H
#define NUMATRACE_RULES_SOURCE_H

#include <stddef.h>

#include "util/failure.h"

/* Stands in the text for each byte that was not valid UTF-8. */
#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

struct source {
    const char *name;
    char *text; /* UTF-8 with plain newlines and no byte-order mark; the caller frees it */
    struct failure *failure;
};

int source_decode(struct source *source, const void *bytes, size_t size);

/* Lines count from 1. */
size_t source_line_at(const struct source *source, size_t offset);
const char *source_line(const struct source *source, size_t line);

/* Fails with "NAME:LINE: " and the message. */
int mistake(const struct source *source, size_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
