/* A rule file in plain words. */
#ifndef NUMATRACE_OUTPUT_TEXT_RULE_FILE_H
#define NUMATRACE_OUTPUT_TEXT_RULE_FILE_H

#include <stdio.h>

#include "rules/rule.h"

/* What each rule matches and demands, and then the remarks. */
void text_rule_file(const struct rules *rules, FILE *out);

#endif
