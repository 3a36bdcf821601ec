/* What there is to say about the lines of a rule file that loads. */
#ifndef NUMATRACE_RULES_NOTES_H
#define NUMATRACE_RULES_NOTES_H

#include <stdbool.h>
#include <stdio.h>

#include "util/vector.h"

#define NOTE_LIMIT 100

struct note {
    size_t line;
    char *text; /* safe for a terminal */
};

/* In the order of their lines. A zeroed one is empty. */
struct notes {
    struct note *items;
    size_t count;
    size_t capacity;
    bool has_more; /* than NOTE_LIMIT */
};

/* Says nothing twice, however often an alias repeats the line. */
void notes_add(struct notes *notes, size_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Each as "PREFIXFILE:LINE: KIND: TEXT". */
void notes_print(const struct notes *notes, const char *prefix, const char *file_name,
                 const char *kind, FILE *out);

void notes_free(struct notes *notes);

#endif
