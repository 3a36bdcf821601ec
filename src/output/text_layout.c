#include "output/text_layout.h"

#include <stdarg.h>

#include "output/phrases.h"
#include "util/printable.h"

#define LONGEST_LINE 4096
#define COLUMN_GAP 2

void text_line(FILE *out, const char *format, ...)
{
    char bytes[LONGEST_LINE];
    va_list arguments;

    va_start(arguments, format);
    int length = vsnprintf(bytes, sizeof(bytes), format, arguments);
    va_end(arguments);
    char *text = printable(bytes);

    fprintf(out, "%s%s\n", text, length >= LONGEST_LINE ? "..." : "");
    free(text);
}

void text_section(FILE *out, const char *title)
{
    fputc('\n', out);
    text_line(out, "%s", title);
}

void text_more(FILE *out, size_t count, const char *noun)
{
    if (count)
        text_line(out, "  and %s", phrase_count(count, phrase("more %s", noun).text).text);
}

void text_table_column(struct text_table *table, const char *heading, enum alignment alignment)
{
    vector_append(&table->columns)->alignment = alignment;
    text_table_cell(table, heading);
}

void text_table_cell(struct text_table *table, const char *text)
{
    struct text_column *column = &table->columns.items[table->cells.count % table->columns.count];
    char *cell = printable(text);
    size_t width = printable_width(cell);

    if (width > column->width)
        column->width = width;
    *vector_append(&table->cells) = cell;
}

void text_table_finish(struct text_table *table, FILE *out)
{
    /* Spaces are owed until text follows, so that no line ends in them. */
    size_t owed = 0;

    for (size_t i = 0; i < table->cells.count; i++) {
        const struct text_column *column = &table->columns.items[i % table->columns.count];
        char *cell = table->cells.items[i];
        size_t padding = column->width - printable_width(cell);

        owed += COLUMN_GAP + (column->alignment == ALIGN_RIGHT ? padding : 0);
        if (*cell) {
            fprintf(out, "%*s%s", (int)owed, "", cell);
            owed = 0;
        }
        owed += column->alignment == ALIGN_LEFT ? padding : 0;
        if ((i + 1) % table->columns.count == 0) {
            fputc('\n', out);
            owed = 0;
        }
        free(cell);
    }
    vector_free(&table->cells);
    vector_free(&table->columns);
}
