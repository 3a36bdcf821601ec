#include "top/view.h"

#include <curses.h>
#include <limits.h>
#include <sys/param.h>

#define KEY_ESCAPE 27
#define KEY_RUBOUT 127

void top_view_init(struct top_view *view)
{
    *view = (struct top_view){0};
    for (int list = 0; list < LIST_COUNT; list++)
        view->lists[list].sort_column = top_list_first_sorting(list);
}

static void rebuild(struct top_view *view)
{
    struct list_state *state = &view->lists[view->list];
    struct top_source source = {&view->now, &view->before,
                                view->in_process ? &view->process : NULL};

    top_table_free(&view->table);
    view->table = top_list_make(view->list, source);
    top_table_filter(&view->table, state->filter);
    top_table_sort(&view->table, state->sort_column, state->reversed);
    state->cursor = state->follows_row ? MIN(state->cursor, MAX(view->table.rows.count, 1) - 1) : 0;
    for (size_t i = 0; state->follows_row && i < view->table.rows.count; i++)
        if (view->table.rows.items[i].id == state->row_id)
            state->cursor = i;
}

void top_view_refresh(struct top_view *view, struct feed feed)
{
    live_report_free(&view->before);
    view->before = view->now;
    view->now = (struct live_report){0};
    view->ended = feed.has_ended(feed.context);
    feed.take(feed.context, &view->now);
    rebuild(view);
}

/* How many rows down a key moves; 0 for any other key. */
static long distance_of(const struct top_view *view, int key)
{
    switch (key) {
    case KEY_UP:
    case 'k':
        return -1;
    case KEY_DOWN:
    case 'j':
        return 1;
    case KEY_PPAGE:
        return -(long)view->rows_on_screen;
    case KEY_NPAGE:
        return (long)view->rows_on_screen;
    case KEY_HOME:
        return -INT_MAX;
    case KEY_END:
        return INT_MAX;
    default:
        return 0;
    }
}

static void move_cursor(struct top_view *view, long distance)
{
    struct list_state *state = &view->lists[view->list];
    long last = (long)view->table.rows.count - 1;

    if (last < 0)
        return;
    state->cursor = MAX(0, MIN(last, (long)state->cursor + distance));
    state->row_id = view->table.rows.items[state->cursor].id;
    state->follows_row = true;
}

static bool is_enter(int key)
{
    return key == '\n' || key == '\r' || key == KEY_ENTER;
}

static bool is_backspace(int key)
{
    return key == KEY_BACKSPACE || key == KEY_RUBOUT || key == '\b';
}

static bool is_back(int key)
{
    return key == KEY_ESCAPE || key == KEY_LEFT || is_backspace(key);
}

static void type_filter(struct top_view *view, int key)
{
    struct list_state *state = &view->lists[view->list];
    size_t length = strlen(state->filter);

    if (key == KEY_ESCAPE) {
        length = 0;
    } else if (is_backspace(key)) {
        /* All the bytes of a UTF-8 character. */
        while (length && (state->filter[--length] & 0xc0) == 0x80)
            continue;
    } else if (key >= ' ' && key <= UCHAR_MAX && length + 1 < sizeof(state->filter)) {
        state->filter[length++] = (char)key;
    }
    state->filter[length] = '\0';
    state->follows_row = false;
    view->typing_filter = key != KEY_ESCAPE && !is_enter(key);
}

static void show_page(struct top_view *view, struct top_notes page)
{
    view->page = page;
    view->page_scroll = 0;
}

static void enter_process(struct top_view *view, const struct report_process *process)
{
    view->in_process = true;
    view->process = process->task;
    if (process->misplaced_bytes)
        view->list = LIST_FINDINGS;
    else if (top_locality_finding_in(&view->now.report, process->task.pid, NULL))
        view->list = LIST_LOCALITY;
    else
        view->list = LIST_REGIONS;
    for (int list = LIST_PROCESSES + 1; list < LIST_COUNT; list++) {
        view->lists[list].filter[0] = '\0';
        view->lists[list].follows_row = false;
    }
}

static struct top_notes notes_on_region(const struct report *report,
                                        const struct report_region *region)
{
    const struct report_finding *finding = top_finding_in(report, region);
    const struct locality_finding *remote =
        top_locality_finding_in(report, region->process.pid, region);

    return finding  ? top_notes_on_finding(report, finding)
           : remote ? top_notes_on_locality(remote)
                    : top_notes_on_region(region);
}

static void open_row(struct top_view *view)
{
    if (!view->table.rows.count)
        return;
    const void *item = view->table.rows.items[view->lists[view->list].cursor].item;

    move_cursor(view, 0);
    if (view->list == LIST_PROCESSES) {
        enter_process(view, item);
    } else if (view->list == LIST_FINDINGS) {
        show_page(view, top_notes_on_finding(&view->now.report, item));
    } else if (view->list == LIST_REGIONS) {
        show_page(view, notes_on_region(&view->now.report, item));
    } else if (view->list == LIST_LOCALITY) {
        show_page(view, top_notes_on_locality(item));
    }
}

static void show_list(struct top_view *view, enum top_list list)
{
    view->list = list;
    view->in_process &= list != LIST_PROCESSES;
}

static void press_in_list(struct top_view *view, int key)
{
    static const char list_keys[LIST_COUNT] = {'p', 'f', 'r', 't', 'l'};
    const char *list_key = key <= CHAR_MAX ? memchr(list_keys, key, LIST_COUNT) : NULL;
    struct list_state *state = &view->lists[view->list];
    int columns = view->table.column_count;

    if (list_key) {
        show_list(view, list_key - list_keys);
    } else if (is_enter(key) || key == KEY_RIGHT) {
        open_row(view);
    } else if (is_back(key) && state->filter[0]) {
        state->filter[0] = '\0';
    } else if (is_back(key)) {
        show_list(view, LIST_PROCESSES);
    } else if (key == '<' || key == '>') {
        state->sort_column = (state->sort_column + (key == '>' ? 1 : columns - 1)) % columns;
        state->reversed = state->follows_row = false;
    } else if (key == 'i') {
        state->reversed = !state->reversed;
        state->follows_row = false;
    } else if (key == '/') {
        view->typing_filter = true;
    } else if (key == 'n') {
        show_page(view, top_notes_on_nodes(&view->now.report));
    } else if (key == '?' || key == 'h') {
        show_page(view, top_notes_on_keys());
    }
}

bool top_view_press(struct top_view *view, int key)
{
    long distance = distance_of(view, key);

    if (view->typing_filter) {
        type_filter(view, key);
        rebuild(view);
    } else if (key == 'q') {
        return false;
    } else if (view->page.title && (is_back(key) || is_enter(key))) {
        top_notes_free(&view->page);
    } else if (view->page.title) {
        view->page_scroll = MAX(0, (long)view->page_scroll + distance);
    } else if (distance) {
        move_cursor(view, distance);
    } else {
        press_in_list(view, key);
        rebuild(view);
    }
    return true;
}

void top_view_free(struct top_view *view)
{
    top_notes_free(&view->page);
    top_table_free(&view->table);
    live_report_free(&view->now);
    live_report_free(&view->before);
}
