/* The keys of a rule file, and what each takes. */
#ifndef NUMATRACE_RULES_SCHEMA_H
#define NUMATRACE_RULES_SCHEMA_H

#include "rules/document.h"
#include "rules/rule.h"

/* `root` may be NULL. After a failure, `rules` holds what must still be freed. */
int schema_read(const struct source *source, const struct value *root, struct rules *rules);

#endif
