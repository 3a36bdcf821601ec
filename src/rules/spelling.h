/* The words, amounts and node lists of a rule, as people type them. */
#ifndef NUMATRACE_RULES_SPELLING_H
#define NUMATRACE_RULES_SPELLING_H

#include <stdbool.h>
#include <stdint.h>

#include "util/failure.h"

/* Ignores letter case, and takes _ or a space for -. `word` is in lower case. */
bool spells(const char *text, const char *word);

/* "5%" or "0.5 %", up to 100. */
bool parse_percent(const char *text, double *percent);

/* As parse_size(), and also "1.5G". */
bool parse_amount(const char *text, uint64_t *bytes);

/* The list as numactl spells it, or NULL if no machine could make sense of it. */
char *tidy_node_list(const char *text, struct failure *failure);

#endif
