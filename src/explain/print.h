/* The answer of `numatrace explain`, as text and as JSON. */
#ifndef NUMATRACE_EXPLAIN_PRINT_H
#define NUMATRACE_EXPLAIN_PRINT_H

#include <stdio.h>

#include "explain/answer.h"

void explain_print_text(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out);
void explain_print_json(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out);

#endif
