/* What top lists: rows of text that can be filtered and sorted. It knows nothing of terminals. */
#ifndef NUMATRACE_TOP_TABLE_H
#define NUMATRACE_TOP_TABLE_H

#include <stdbool.h>
#include <stdint.h>

#include "util/vector.h"

#define TOP_MOST_COLUMNS 9

enum top_order {
    ORDER_BY_TEXT,
    ORDER_SMALLEST_FIRST,
    ORDER_LARGEST_FIRST,
};

struct top_column {
    const char *heading;
    enum top_order order;
    bool is_number; /* set to the right, and never cut */
};

struct top_row {
    uint64_t id; /* the same from one report to the next */
    const void *item;
    const char *keywords; /* not shown, but the filter finds them; may be NULL */
    bool alarming;
    uint64_t weight; /* of rows that sort alike, the heavier comes first */
    int cell_count;
    char *cells[TOP_MOST_COLUMNS]; /* safe to print */
    uint64_t keys[TOP_MOST_COLUMNS];
};

/* A zeroed one is empty. */
struct top_table {
    const struct top_column *columns;
    int column_count;
    VECTOR(struct top_row) rows;
};

/* `text` may be untrusted. `key` is for a column that is not ordered by its text. */
void top_row_add(struct top_row *row, uint64_t key, const char *text);

/* Keeps the rows that have `text` in a cell or keyword, in any letter case. */
void top_table_filter(struct top_table *table, const char *text);
void top_table_sort(struct top_table *table, int column, bool reversed);
void top_table_free(struct top_table *table);

#endif
