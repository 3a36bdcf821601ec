#include "rules/notes.h"

#include <stdarg.h>

#include "util/printable.h"

#define LONGEST_NOTE 1024

static bool has_note(const struct notes *notes, size_t line, const char *text)
{
    vector_for_each (note, notes)
        if (note->line == line && !strcmp(note->text, text))
            return true;
    return false;
}

void notes_add(struct notes *notes, size_t line, const char *format, ...)
{
    char bytes[LONGEST_NOTE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(bytes, sizeof(bytes), format, arguments);
    va_end(arguments);
    char *text = printable(bytes);
    bool is_new = !has_note(notes, line, text);

    if (is_new && notes->count < NOTE_LIMIT) {
        size_t index = vector_first_above(notes, line, line);

        *vector_insert(notes, index) = (struct note){line, text};
        return;
    }
    notes->has_more |= is_new;
    free(text);
}

void notes_print(const struct notes *notes, const char *prefix, const char *file_name,
                 const char *kind, FILE *out)
{
    if (!notes->count)
        return;
    char *name = printable(file_name);

    vector_for_each (note, notes)
        fprintf(out, "%s%s:%zu: %s: %s\n", prefix, name, note->line, kind, note->text);
    if (notes->has_more)
        fprintf(out, "%s%s: only %d %ss are shown\n", prefix, name, NOTE_LIMIT, kind);
    free(name);
}

void notes_free(struct notes *notes)
{
    vector_for_each (note, notes)
        free(note->text);
    vector_free(notes);
}
