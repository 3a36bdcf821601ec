/* A pattern under `match` as it was written, prepared for the search for mistakes. */
#ifndef NUMATRACE_RULES_PATTERN_H
#define NUMATRACE_RULES_PATTERN_H

#include "rules/rule.h"

/* In an outline, these stand for a set such as [a-z]: one for its [, and the other for the rest. */
#define SET_START '\1'
#define SET_REST '\2'

struct pattern {
    enum selector selector;
    const char *text;
    char *outline; /* as long as the text; what a set holds is hidden in it */
    bool is_quoted;
};

/* The caller frees it. */
char *pattern_outline(const char *text);

/* The fewest bytes that a name must have to match. */
size_t pattern_least_length(const struct pattern *pattern);

/* The text as a YAML value, in quotes where it needs them. The caller frees it. */
char *yaml_value(const char *text);

#endif
