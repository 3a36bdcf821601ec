/* Several names written as one pattern, told apart from one name with a space or a comma. */
#ifndef NUMATRACE_RULES_LISTS_H
#define NUMATRACE_RULES_LISTS_H

#include "rules/pattern.h"

/* Each gives "cause; remedy", for the caller to free, or NULL. */
char *list_in_quotes(const struct pattern *pattern);
char *list_in_braces(const struct pattern *pattern);
char *list_with_commas(const struct pattern *pattern);
char *list_with_spaces(const struct pattern *pattern);

/* "[a, b]" for the pieces of `text` between `separators`. The caller frees it. */
char *yaml_list(const char *text, const char *separators);

#endif
