#include "rules/source.h"

#include <iconv.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/memory.h"
#include "util/printable.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE "\x1a"
#define LONGEST_NAME_SHOWN 200

int mistake(const struct source *source, size_t line, const char *format, ...)
{
    size_t length = strlen(source->name);
    size_t cut = length > LONGEST_NAME_SHOWN ? length - LONGEST_NAME_SHOWN : 0;
    char cause[sizeof(source->failure->text)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    char *shown = printable(cause);

    fail(source->failure, "%s%s:%zu: %s", cut ? "..." : "", source->name + cut, line, shown);
    free(shown);
    return -1;
}

size_t source_line_at(const struct source *source, size_t offset)
{
    size_t line = 1;

    for (size_t i = 0; i < offset && source->text[i]; i++)
        line += source->text[i] == '\n';
    return line;
}

const char *source_line(const struct source *source, size_t line)
{
    const char *start = source->text;

    for (; line > 1 && strchr(start, '\n'); line--)
        start = strchr(start, '\n') + 1;
    return start;
}

/* As YAML prescribes: by the byte-order mark, or by the zeros around a first ASCII character. */
static const char *wide_encoding(const unsigned char *bytes, size_t size)
{
    if (size >= 4 && !bytes[0] && !bytes[1])
        return "UTF-32BE";
    if (size >= 4 && !bytes[2] && !bytes[3])
        return "UTF-32LE";
    if (size >= 2 && (!bytes[0] || (bytes[0] == 0xfe && bytes[1] == 0xff)))
        return "UTF-16BE";
    if (size >= 2 && (!bytes[1] || (bytes[0] == 0xff && bytes[1] == 0xfe)))
        return "UTF-16LE";
    return NULL;
}

/* Converts as much as it can into `text`, and says whether that was all, and was text. */
static bool convert(const char *encoding, const void *bytes, size_t size, char *text, size_t room)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)bytes, *out = text;

    if (converter == (iconv_t)-1)
        return false;
    iconv(converter, &in, &size, &out, &room);
    iconv_close(converter);
    return !size && text + strlen(text) == out;
}

static bool skip(const char **text, const char *prefix)
{
    bool found = !strncmp(*text, prefix, strlen(prefix));

    *text += found ? strlen(prefix) : 0;
    return found;
}

/* Text that was pasted from a web page is indented with no-break spaces. */
static void tidy(char *text)
{
    char *out = text;

    for (const char *in = text; *in && strcmp(in, DOS_END_OF_FILE) != 0;) {
        if (skip(&in, "\r\r\n") || skip(&in, "\r\n") || skip(&in, "\r"))
            *out++ = '\n';
        else if (skip(&in, NO_BREAK_SPACE))
            *out++ = ' ';
        else if (!skip(&in, BYTE_ORDER_MARK))
            *out++ = *in++;
    }
    *out = '\0';
}

int source_decode(struct source *source, const void *bytes, size_t size)
{
    const char *encoding = wide_encoding(bytes, size);
    char *text = xcalloc(2 * size + 1, 1);
    bool whole = true;

    if (encoding)
        whole = convert(encoding, bytes, size, text, 2 * size);
    else if (size)
        whole = strlen(memcpy(text, bytes, size)) == size;
    /* A legacy code page does no harm in a comment, so only values are refused for it. */
    source->text = valid_utf8(text);
    free(text);
    tidy(source->text);
    if (whole)
        return 0;
    return mistake(source, source_line_at(source, SIZE_MAX),
                   "this is not text, or it is damaged here; save the rules as YAML in UTF-8");
}
