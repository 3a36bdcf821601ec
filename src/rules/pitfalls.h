/* Patterns that are valid, but do not match what their author had in mind. */
#ifndef NUMATRACE_RULES_PITFALLS_H
#define NUMATRACE_RULES_PITFALLS_H

#include "rules/document.h"
#include "rules/rule.h"

/* Adds at most one note: a warning, or a remark if real names look like that too. */
void note_pitfalls(struct rules *rules, enum selector selector, const struct value *value);

#endif
