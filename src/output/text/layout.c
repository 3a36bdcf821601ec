#include "output/text/layout.h"

#include <stdarg.h>

#include "output/phrases.h"
#include "util/printable.h"

#define LONGEST_LINE 4096
#define COLUMN_GAP 2
#define RED "1;31"
#define GREEN "1;32"
#define YELLOW "1;33"
#define CYAN "1;36"

static bool coloured;

__attribute__((format(printf, 3, 0))) static void write_line(FILE *out, const char *style,
                                                             const char *format, va_list arguments)
{
    char bytes[LONGEST_LINE];
    int length = vsnprintf(bytes, sizeof(bytes), format, arguments);
    const char *ellipsis = length >= LONGEST_LINE ? "..." : "";
    char *text = printable(bytes);

    if (coloured && style)
        fprintf(out, "\033[%sm%s%s\033[0m\n", style, text, ellipsis);
    else
        fprintf(out, "%s%s\n", text, ellipsis);
    free(text);
}

void text_line(FILE *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_line(out, NULL, format, arguments);
    va_end(arguments);
}

void text_use_colour(bool wanted)
{
    coloured = wanted;
}

void text_verdict_line(FILE *out, enum verdict verdict, const char *format, ...)
{
    static const char *const styles[] = {
        [VERDICT_COMPLIANT] = GREEN, [VERDICT_UNKNOWN] = YELLOW, [VERDICT_NOTICE] = CYAN,
        [VERDICT_FALLBACK] = YELLOW, [VERDICT_VIOLATION] = RED,
    };
    va_list arguments;

    va_start(arguments, format);
    write_line(out, styles[verdict], format, arguments);
    va_end(arguments);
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
