/* Text on the screen, measured in the columns of the user's locale. */
#ifndef NUMATRACE_TOP_PEN_H
#define NUMATRACE_TOP_PEN_H

#include <curses.h>

/* Colour only adds to what the characters say. Without it, an alarm is bold. */
void pen_choose_colours(void);
attr_t pen_alarm(void);
attr_t pen_bar(void);

/* Each takes text that has been through printable(). */
int pen_width(const char *text);

/* Writes at most `width` columns, and ends with '~' what it had to cut. */
void pen_write(int y, int x, int width, const char *text);

/* The bytes of `text` that go on one line, broken at a space if possible. At least a character. */
size_t pen_line_length(const char *text, int width);

#endif
