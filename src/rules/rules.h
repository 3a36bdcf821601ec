/* Where the operator wants memory to be, which the kernel may never have been told. */
#ifndef NUMATRACE_RULES_RULES_H
#define NUMATRACE_RULES_RULES_H

#include <stddef.h>
#include <stdio.h>

#include "util/failure.h"

#define RULES_SIZE_LIMIT ((size_t)1 << 20)

struct rules;

/* Each gives NULL and a failure such as "FILE:LINE: cause; remedy" if anything is wrong. */
struct rules *rules_load(const char *path, struct failure *failure);
/* `name` stands for the file in messages. */
struct rules *rules_parse(const char *name, const void *bytes, size_t size,
                          struct failure *failure);

/* One rule, named "expect-nodes", that holds every process to these nodes. */
struct rules *rules_expect_nodes(const char *list, struct failure *failure);

/* A line "numatrace: FILE:LINE: warning: ..." for each thing that is valid but cannot be meant. */
void rules_print_warnings(const struct rules *rules, FILE *out);

/* What a command line says. At most one of the two is set. */
struct given_rules {
    const char *path;
    const char *expected_nodes;
};

/* `*rules` is NULL if neither is set. Warnings go to standard error. */
int rules_load_given(const struct given_rules *given, struct rules **rules,
                     struct failure *failure);

void rules_free(struct rules *rules);

#endif
