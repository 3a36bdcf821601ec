/* Where the user is in top, and what each key does to that. */
#ifndef NUMATRACE_TOP_VIEW_H
#define NUMATRACE_TOP_VIEW_H

#include "top/lists.h"
#include "top/notes.h"

/* What a list keeps while another is shown. */
struct list_state {
    int sort_column;
    bool reversed;
    char filter[64];
    bool follows_row; /* until the user moves, the cursor stays on top as the order changes */
    uint64_t row_id;
    size_t cursor;
    size_t first_shown;
};

struct top_view {
    struct live_report now, before;
    bool ended;
    enum top_list list;
    struct list_state lists[LIST_COUNT];
    struct top_table table;
    bool in_process;
    struct report_task process;
    bool typing_filter;
    struct top_notes page; /* covers the list while it has a title */
    size_t page_scroll;
    size_t rows_on_screen;
};

void top_view_init(struct top_view *view);
void top_view_refresh(struct top_view *view, struct feed feed);

/* `key` is from getch(). Returns false to quit. */
bool top_view_press(struct top_view *view, int key);

void top_view_free(struct top_view *view);

#endif
