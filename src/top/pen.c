#include "top/pen.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

enum {
    PAIR_ALARM = 1,
    PAIR_BAR,
};

struct glyph {
    size_t length;
    int width;
    bool is_known; /* else the locale cannot show it, and a '?' stands in */
};

static bool coloured;

void pen_choose_colours(void)
{
    const char *unwanted = getenv("NO_COLOR");

    coloured = !(unwanted && *unwanted) && has_colors() && start_color() == OK &&
               use_default_colors() == OK;
    if (!coloured)
        return;
    init_pair(PAIR_ALARM, COLOR_RED, -1);
    init_pair(PAIR_BAR, COLOR_CYAN, -1);
}

attr_t pen_alarm(void)
{
    return A_BOLD | (coloured ? COLOR_PAIR(PAIR_ALARM) : 0);
}

attr_t pen_bar(void)
{
    return coloured ? COLOR_PAIR(PAIR_BAR) : A_NORMAL;
}

static struct glyph glyph_at(const char *text)
{
    mbstate_t state = {0};
    wchar_t character;
    size_t length = 1;

    while ((text[length] & 0xc0) == 0x80)
        length++;
    int width = mbrtowc(&character, text, length, &state) == length ? wcwidth(character) : -1;

    return (struct glyph){length, width > 0 ? width : 1, width > 0};
}

int pen_width(const char *text)
{
    int width = 0;

    for (struct glyph glyph; *text; text += glyph.length) {
        glyph = glyph_at(text);
        width += glyph.width;
    }
    return width;
}

void pen_write(int y, int x, int width, const char *text)
{
    width = MIN(width, COLS - x);
    if (width <= 0 || move(y, x) == ERR)
        return;
    bool cut = pen_width(text) > width;

    width -= cut;
    for (struct glyph glyph; *text; text += glyph.length) {
        glyph = glyph_at(text);
        width -= glyph.width;
        if (width < 0)
            break;
        addnstr(glyph.is_known ? text : "?", glyph.is_known ? (int)glyph.length : 1);
    }
    if (cut)
        addch('~');
}

size_t pen_line_length(const char *text, int width)
{
    size_t length = 0, last_space = 0;

    for (struct glyph glyph; text[length]; length += glyph.length) {
        glyph = glyph_at(text + length);
        width -= glyph.width;
        last_space = text[length] == ' ' ? length : last_space;
        if (width < 0 && length)
            return last_space ? last_space : length;
    }
    return length;
}
