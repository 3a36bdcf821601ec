/* A YAML document as a tree with line numbers, within limits on nesting and size. */
#ifndef NUMATRACE_RULES_DOCUMENT_H
#define NUMATRACE_RULES_DOCUMENT_H

#include <stdbool.h>

#include "rules/source.h"
#include "util/vector.h"

enum value_type {
    VALUE_NOTHING,
    VALUE_TEXT,
    VALUE_LIST,
    VALUE_MAP,
};

struct value {
    enum value_type type;
    size_t line;
    char *text;                   /* without blanks around it */
    VECTOR(struct value *) items; /* a map has each key, then its value */
    char *anchor;
    bool is_quoted;
    size_t weight; /* the values in it, with aliases written out; 0 until it is complete */
};

/* A zeroed one is empty. An alias shares its anchor's value. */
struct document {
    struct value *root; /* NULL if the file has only comments */
    VECTOR(struct value *) values;
};

int document_read(struct document *document, const struct source *source);
void document_free(struct document *document);

#endif
