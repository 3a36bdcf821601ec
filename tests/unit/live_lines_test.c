#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "event/encode.h"
#include "output/text/live_lines.h"
#include "sample_report.h"

#include <cmocka.h>

#define BEGAN (5 * SAMPLE_SECOND)

static struct live_lines *lines;
static FILE *out;
static char *text;
static size_t size;

static int set_up(void **state)
{
    (void)state;
    struct host_event *host = sample_host_event("db7", "numatrace trace", BEGAN);

    out = open_memstream(&text, &size);
    lines = live_lines_new(out, NO_SITES);
    live_lines_event(lines, &(struct machine_event){.head = {EVENT_MACHINE, .time = BEGAN}}.head);
    live_lines_event(lines, &host->head);
    free(host);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    live_lines_free(lines);
    fclose(out);
    free(text);
    return 0;
}

static void tell(size_t index, const char *cgroup, enum target_state state, uint64_t time)
{
    struct target_event event = target_event_of(index, TARGET_CGROUP, cgroup, state, BEGAN + time);

    live_lines_event(lines, &event.head);
    fflush(out);
}

static void a_target_is_news_unless_it_just_runs(void **state)
{
    (void)state;
    tell(0, "/web", TARGET_RUNNING, 0);
    assert_string_equal(text, "");
    tell(1, "/db\x1b", TARGET_ABSENT, 0);
    tell(1, "/db\x1b", TARGET_ABSENT, SAMPLE_SECOND);
    tell(1, "/db\x1b", TARGET_RUNNING, 2 * SAMPLE_SECOND);
    tell(0, "/web", TARGET_EMPTY, 3 * SAMPLE_SECOND);
    assert_string_equal(text, "14:05:09.120  date       2026-03-01 +0100\n"
                              "14:05:09.120  target     cgroup /db\\x1b does not exist\n"
                              "14:05:11.120  target     cgroup /db\\x1b has a process\n"
                              "14:05:12.120  target     cgroup /web has no process\n");
}

static void the_date_comes_again_after_midnight(void **state)
{
    (void)state;
    tell(0, "/db", TARGET_EMPTY, 9 * SAMPLE_HOUR);
    tell(0, "/db", TARGET_RUNNING, 10 * SAMPLE_HOUR);
    assert_string_equal(text, "23:05:09.120  date       2026-03-01 +0100\n"
                              "23:05:09.120  target     cgroup /db has no process\n"
                              "00:05:09.120  date       2026-03-02 +0100\n"
                              "00:05:09.120  target     cgroup /db has a process\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_target_is_news_unless_it_just_runs, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_date_comes_again_after_midnight, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
