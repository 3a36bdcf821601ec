/* Lays a view out on the terminal. */
#ifndef NUMATRACE_TOP_SCREEN_H
#define NUMATRACE_TOP_SCREEN_H

#include "top/view.h"

/* Also scrolls the view, as far as the terminal's size demands. */
void top_screen_draw(struct top_view *view);

#endif
