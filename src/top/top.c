#include "top/top.h"

#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "top/pen.h"
#include "top/screen.h"
#include "util/clock.h"

/* Last, since its macros take words such as `lines` and `columns`. */
#include <term.h>

#define KEY_WAIT_MS 100
#define ESCAPE_WAIT_MS 50

static const int ending_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
static volatile sig_atomic_t told_to_end;

static int refuse_terminal_type(struct failure *failure)
{
    const char *name = getenv("TERM");

    return fail(failure, "cannot draw on the terminal type '%.100s'; set TERM, such as to xterm",
                name ? name : "");
}

int top_check_terminal(struct failure *failure)
{
    int found;

    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return fail(failure, "top needs a terminal; for a pipe or a file, use 'numatrace trace'");
    if (setupterm(NULL, STDOUT_FILENO, &found) != OK)
        return refuse_terminal_type(failure);
    bool can_move_cursor = cursor_address != NULL;

    del_curterm(cur_term);
    return can_move_cursor ? 0 : refuse_terminal_type(failure);
}

static void on_ending_signal(int number)
{
    (void)number;
    told_to_end = true;
}

/* A hang-up sends no signal where the terminal is not the controlling one. */
static bool terminal_is_gone(void)
{
    struct pollfd input = {.fd = STDIN_FILENO};

    return poll(&input, 1, 0) > 0;
}

static void show_until_ended(struct feed feed, uint64_t interval)
{
    struct top_view view;

    top_view_init(&view);
    for (int key = ERR; !told_to_end && !terminal_is_gone(); key = getch()) {
        /* The key comes first: it is meant for the rows that the user saw. */
        if (key != ERR && !top_view_press(&view, key))
            break;
        bool stale = report_is_stale(&view.now.age, monotonic_time(), interval);

        if (stale)
            top_view_refresh(&view, feed);
        if (stale || key != ERR)
            top_screen_draw(&view);
    }
    top_view_free(&view);
}

int top_run(struct feed feed, uint64_t interval, struct failure *failure)
{
    struct sigaction ending = {.sa_handler = on_ending_signal}, before[ARRAY_SIZE(ending_signals)];

    setlocale(LC_CTYPE, "");
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++)
        sigaction(ending_signals[i], &ending, &before[i]);
    SCREEN *screen = newterm(NULL, stdout, stdin);

    if (screen) {
        cbreak();
        noecho();
        curs_set(0);
        keypad(stdscr, true);
        timeout(KEY_WAIT_MS);
        set_escdelay(ESCAPE_WAIT_MS);
        pen_choose_colours();
        show_until_ended(feed, interval);
        endwin();
        delscreen(screen);
    }
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++)
        sigaction(ending_signals[i], &before[i], NULL);
    return screen ? 0 : refuse_terminal_type(failure);
}
