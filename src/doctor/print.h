/* The output of `numatrace doctor`. */
#ifndef NUMATRACE_DOCTOR_PRINT_H
#define NUMATRACE_DOCTOR_PRINT_H

#include <stdio.h>

#include "doctor/examination.h"

void doctor_print_text(const struct examination *examination, FILE *out);
void doctor_print_json(const struct examination *examination, FILE *out);

#endif
