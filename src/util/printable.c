#include "util/printable.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "util/memory.h"

struct code_range {
    uint32_t first;
    uint32_t last;
};

static const struct code_range unsafe[] = {
    {0x00, 0x1f},     {0x7f, 0x9f},     {0xad, 0xad},       {0x61c, 0x61c},
    {0x180e, 0x180e}, {0x200b, 0x200f}, {0x2028, 0x202e},   {0x2060, 0x206f},
    {0xfeff, 0xfeff}, {0xfff9, 0xfffb}, {0xe0000, 0xe007f},
};

/* The main double-width blocks. wcwidth() would need a UTF-8 locale to be installed. */
static const struct code_range wide[] = {
    {0x1100, 0x115f}, {0x2e80, 0xa4cf},   {0xac00, 0xd7a3},   {0xf900, 0xfaff},
    {0xff00, 0xff60}, {0x1f300, 0x1faff}, {0x20000, 0x3fffd},
};

static bool among(uint32_t code, const struct code_range *ranges, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (code >= ranges[i].first && code <= ranges[i].last)
            return true;
    return false;
}

/* The length of the character at `text`, or 0 if it is not valid UTF-8. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;

    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    if (*code < 0xc0 || *code >= 0xf8)
        return 0;
    size_t length = 2 + (size_t)(*code >= 0xe0) + (size_t)(*code >= 0xf0);

    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;

    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

char *printable(const char *bytes)
{
    /* No escape takes more than four characters for each byte. */
    char *text = xcalloc(strlen(bytes) + 1, 4);

    for (char *end = text; *bytes;) {
        uint32_t code;
        size_t length = decode(bytes, &code);

        if (length && !among(code, unsafe, ARRAY_SIZE(unsafe)))
            end = mempcpy(end, bytes, length);
        else if (length <= 1)
            end += sprintf(end, "\\x%02x", (unsigned char)*bytes);
        else
            end += sprintf(end, code > 0xffff ? "\\U%08x" : "\\u%04x", code);
        bytes += length ? length : 1;
    }
    return text;
}

char *valid_utf8(const char *bytes)
{
    char *text = xcalloc(strlen(bytes) + 1, 3);

    for (char *end = text; *bytes;) {
        uint32_t code;
        size_t length = decode(bytes, &code);

        end = length ? mempcpy(end, bytes, length) : stpcpy(end, "\xef\xbf\xbd");
        bytes += length ? length : 1;
    }
    return text;
}

size_t printable_width(const char *text)
{
    size_t width = 0;

    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);

        width += among(code, wide, ARRAY_SIZE(wide)) ? 2 : 1;
        text += length ? length : 1;
    }
    return width;
}
