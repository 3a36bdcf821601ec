#include "top/table.h"

#include "util/printable.h"

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

struct sorting {
    int column;
    bool by_text;
    bool descends;
};

void top_row_add(struct top_row *row, uint64_t key, const char *text)
{
    row->keys[row->cell_count] = key;
    row->cells[row->cell_count++] = printable(text ? text : "");
}

static void free_row(struct top_row *row)
{
    for (int i = 0; i < row->cell_count; i++)
        free(row->cells[i]);
}

static bool matches(const struct top_row *row, const char *text)
{
    for (int i = 0; i < row->cell_count; i++)
        if (strcasestr(row->cells[i], text))
            return true;
    return row->keywords && strcasestr(row->keywords, text);
}

void top_table_filter(struct top_table *table, const char *text)
{
    size_t kept = 0;

    vector_for_each (row, &table->rows) {
        if (matches(row, text))
            table->rows.items[kept++] = *row;
        else
            free_row(row);
    }
    table->rows.count = kept;
}

static int compare_rows(const void *left, const void *right, void *context)
{
    const struct top_row *a = left, *b = right;
    const struct sorting *sorting = context;
    int column = sorting->column;
    int order = sorting->by_text ? strcasecmp(a->cells[column], b->cells[column])
                                 : COMPARE(a->keys[column], b->keys[column]);

    if (order)
        return sorting->descends ? -order : order;
    return a->weight != b->weight ? COMPARE(b->weight, a->weight) : COMPARE(a->id, b->id);
}

void top_table_sort(struct top_table *table, int column, bool reversed)
{
    struct sorting sorting = {column, table->columns[column].kind == COLUMN_TEXT,
                              top_column_descends(&table->columns[column], reversed)};

    if (table->rows.count)
        qsort_r(table->rows.items, table->rows.count, sizeof(struct top_row), compare_rows,
                &sorting);
}

void top_table_free(struct top_table *table)
{
    vector_for_each (row, &table->rows)
        free_row(row);
    vector_free(&table->rows);
}
