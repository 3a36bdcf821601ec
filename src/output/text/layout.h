/* Lines and aligned tables. All text goes through here, where it is made safe for a terminal. */
#ifndef NUMATRACE_OUTPUT_TEXT_LAYOUT_H
#define NUMATRACE_OUTPUT_TEXT_LAYOUT_H

#include <stdbool.h>
#include <stdio.h>

#include "reconcile/report.h"
#include "util/vector.h"

void text_line(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Off until it is turned on. */
void text_use_colour(bool wanted);

/* A line in the colour of the verdict. */
void text_verdict_line(FILE *out, enum verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A blank line and a title. */
void text_section(FILE *out, const char *title);

/* "  and 12 more threads", unless `count` is 0. */
void text_more(FILE *out, size_t count, const char *noun);

enum alignment {
    ALIGN_LEFT,
    ALIGN_RIGHT,
};

struct text_column {
    enum alignment alignment;
    size_t width;
};

/* Declare the columns, then add cells row by row. A zeroed one is empty. */
struct text_table {
    VECTOR(struct text_column) columns;
    VECTOR(char *) cells;
};

void text_table_column(struct text_table *table, const char *heading, enum alignment alignment);
void text_table_cell(struct text_table *table, const char *text);

/* Prints the table and frees it. */
void text_table_finish(struct text_table *table, FILE *out);

#endif
