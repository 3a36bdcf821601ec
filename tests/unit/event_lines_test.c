#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h>

#include "event/encode.h"
#include "event/saved.h"
#include "output/json/event_lines.h"
#include "policy/policy.h"
#include "sample_report.h"
#include "util/vector.h"

#include <cmocka.h>

#define HEAD(kind, by, in)                                        \
    {                                                             \
        .type = (kind), .time = 1500, .task = (by), .space = (in) \
    }
#define POLICY(policy_mode, mask)                                            \
    {                                                                        \
        .mode = (policy_mode), .home_node = NO_NODE, .nodes.words = { mask } \
    }

static struct event_lines *lines;
static FILE *out;
static char *text;
static size_t size, seen;

static unsigned lookups;

/* Node 1 begins at page 0x12, and its answers are cut at 0x14 for no reason. */
static int old_node(void *context, uint32_t space, uint64_t page, uint64_t *end)
{
    (void)context;
    lookups++;
    if (page < 0x14)
        *end = MIN(*end, page < 0x12 ? 0x12 : 0x14);
    return space == 7 && page < 0x12 ? 0 : 1;
}

static void feed(const void *event)
{
    fflush(out);
    seen = size;
    event_lines_write(lines, event);
    fflush(out);
    for (char *quote = text + seen; (quote = strchr(quote, '"'));)
        *quote = '\'';
}

/* In the lines of the latest event, with ' for ". */
static void expect(const char *part)
{
    if (!strstr(text + seen, part))
        fail_msg("expected %s in %s", part, text + seen);
}

static int set_up(void **state)
{
    (void)state;
    out = open_memstream(&text, &size);
    lines = event_lines_new(out, (struct site_source){0}, (struct page_locator){old_node, NULL});
    feed(&(struct machine_event){{EVENT_MACHINE, .time = 1000}, HOOKS_FENTRY, .page_shift = 12});
    feed(&(struct task_event){HEAD(EVENT_TASK, 1, 7), 412, 415, TASK_TRACED, .comm = "cache",
                              .policy = POLICY(MODE_PREFERRED, 2)});
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    event_lines_free(lines);
    fclose(out);
    free(text);
    return 0;
}

static void touch(uint32_t task, uint32_t space, uint64_t page)
{
    feed(&(struct pages_event){HEAD(EVENT_PAGES, task, space), .what = PAGES_NEW,
                               .slot = 3 * WIRE_SLOTS_PER_CPU + 1, .run_count = 1,
                               .runs = {{page, 16, 2, 4, 0}}});
}

static void bind_range(void)
{
    feed(&(struct mapping_event){HEAD(EVENT_MAPPING, 1, 7),
                                 {0x10000, 0x20000, .flags = VMA_HAS_POLICY},
                                 .occasion = MAPPING_AFTER_CALL,
                                 .policy = POLICY(MODE_BIND, 4)});
}

static void a_page_line_explains_itself(void **state)
{
    (void)state;
    touch(1, 7, 0x10);
    assert_string_equal(text + seen,
                        "{'event':'pages','time_ns':500,'pid':412,'tid':415,'comm':'cache',"
                        "'owner_pid':412,'how':'new','address':'0x10000','pages':16,'order':4,"
                        "'node':2,'cpu':3,'cpu_node':0,'policy':'preferred:1'}\n");
}

static void the_range_policy_holds_while_its_mapping_does(void **state)
{
    (void)state;
    bind_range();
    touch(1, 7, 0x10);
    expect("'policy':'bind:2'");
    feed(&(struct remap_event){HEAD(EVENT_REMAP, 1, 7), 0x10000, 0x50000, 0x10000, 0});
    feed(&(struct range_event){HEAD(EVENT_UNMAP, 1, 7), 0x10000, 0x20000, 0});
    touch(1, 7, 0x10);
    expect("'policy':'preferred:1'");
    touch(1, 7, 0x50);
    expect("'policy':'bind:2'");
}

static void a_child_is_named_and_inherits_range_policies(void **state)
{
    (void)state;
    bind_range();
    feed(&(struct fork_event){HEAD(EVENT_FORK, 2, 8), 1, 7});
    feed(&(struct task_event){HEAD(EVENT_TASK, 2, 8), 500, 500, TASK_TRACED, .comm = "cache"});
    expect("{'event':'fork','time_ns':500,'pid':500,'tid':500,'comm':'cache','owner_pid':500,"
           "'parent_pid':412,'parent_tid':415,'shares_memory':false}\n{'event':'task'");
    touch(2, 8, 0x10);
    expect("'policy':'bind:2'");
}

static void an_exec_has_the_new_name(void **state)
{
    (void)state;
    feed(&(struct event)HEAD(EVENT_EXEC, 1, 8));
    feed(&(struct task_event){HEAD(EVENT_TASK, 1, 8), 412, 412, TASK_TRACED, .comm = "sort"});
    expect("{'event':'exec','time_ns':500,'pid':412,'tid':412,'comm':'sort','owner_pid':412}");
}

static void a_call_states_its_result_and_what_it_installed(void **state)
{
    (void)state;
    struct call_event call = {HEAD(EVENT_CALL, 1, 7), CALL_MBIND,
                              .args = {0x10000, 65536, MODE_BIND, 0x10, 64},
                              .masks[0].bits.words = {4}};

    bind_range();
    feed(&call);
    expect("'call':'mbind','arguments':'0x10000, 65536, MPOL_BIND, {2}, 64, 0','result':0,"
           "'error':null,'denied':false,'installed':'bind:2'}");
    call.result = -EINVAL;
    feed(&call);
    expect("'result':-22,'error':'EINVAL','denied':false,'installed':null}");

    call = (struct call_event){HEAD(EVENT_CALL, 1, 7), CALL_SET_MEMPOLICY,
                               .thread_policy = POLICY(MODE_INTERLEAVE, 6)};
    feed(&call);
    expect("'installed':'interleave:1-2'");
    touch(1, 7, 0x90);
    expect("'policy':'interleave:1-2'");
}

static void a_move_names_mover_owner_and_each_origin(void **state)
{
    (void)state;
    feed(&(struct task_event){HEAD(EVENT_TASK, 9, 0), 33, 33, TASK_KERNEL, .comm = "kswapd0"});
    feed(&(struct pages_event){HEAD(EVENT_PAGES, 9, 7), .what = PAGES_MOVED,
                               .reason = REASON_DEMOTION, .run_count = 1,
                               .runs = {{0x10, 5, 3, 0, 0}}});
    expect("'comm':'kswapd0','owner_pid':412,'reason':'demotion','address':'0x10000','pages':2,"
           "'order':0,'from':0,'to':3");
    expect("'address':'0x12000','pages':3,'order':0,'from':1,'to':3");
}

static void a_vast_move_is_not_followed_page_by_page(void **state)
{
    (void)state;
    lookups = 0;
    feed(&(struct pages_event){HEAD(EVENT_PAGES, 1, 7), .what = PAGES_MOVED, .run_count = 1,
                               .runs = {{0x12, UINT32_MAX, 3, 0, 0}}});
    expect("'address':'0x12000','pages':4294967295,'order':0,'from':1,'to':3");
    assert_int_equal(lookups, 2);
}

static void shared_memory_has_its_path_and_its_own_policy(void **state)
{
    (void)state;
    const struct object_key key = {.inode = 5};

    feed(&(struct object_event){HEAD(EVENT_OBJECT, 1, 7), key, .length = 6, .names = "\xff\0shm"});
    feed(&(struct object_policy_event){HEAD(EVENT_OBJECT_POLICY, 1, 7), key, 4, 8,
                                       .policy = POLICY(MODE_BIND, 8)});
    feed(&(struct pages_event){HEAD(EVENT_PAGES, 1, 0),
                               {.object = key},
                               PAGES_FILLED,
                               .run_count = 1,
                               .runs = {{4, 1, 3, 0, 0}}});
    expect("'how':'filled','index':4,'path':'/shm/\\uFFFD'");
    expect("'policy':'bind:3'");
}

static void what_is_matched_with_logs_has_a_clock_time(void **state)
{
    (void)state;
    struct host_event *host = sample_host_event("db7", "numatrace \xff", 1000);
    struct target_event target =
        target_event_of(0, TARGET_NAME, "db", TARGET_EMPTY, 1000 + SAMPLE_SECOND);

    feed(host);
    free(host);
    expect("{'event':'host','time_ns':0,'time':'2026-03-01T14:05:09.120+01:00','name':'db7',"
           "'kernel':'6.12.9','command':'numatrace \\uFFFD'}\n");
    feed(&target);
    expect("{'event':'target','time_ns':1000000000,'time':'2026-03-01T14:05:10.120+01:00',"
           "'kind':'name','target':'db','state':'empty'}\n");
    feed(&(struct call_event){HEAD(EVENT_CALL, 1, 7), .call = CALL_SET_MEMPOLICY});
    expect("'time_ns':500,'time':'2026-03-01T14:05:09.120+01:00','pid':412");
    touch(1, 7, 0x10);
    expect("'time_ns':500,'pid':412");
}

static void a_checkpoint_is_one_line(void **state)
{
    (void)state;
    feed(&(struct saved_begin){.saved = {HEAD(EVENT_SAVED, 0, 0), SAVED_BEGIN}});
    assert_string_equal(text + seen, "{'event':'resumed','time_ns':500}\n");
    feed(&(struct saved_head){HEAD(EVENT_SAVED, 0, 0), SAVED_END});
    assert_string_equal(text + seen, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_page_line_explains_itself, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_range_policy_holds_while_its_mapping_does, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_child_is_named_and_inherits_range_policies, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_exec_has_the_new_name, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_call_states_its_result_and_what_it_installed, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_move_names_mover_owner_and_each_origin, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_vast_move_is_not_followed_page_by_page, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(shared_memory_has_its_path_and_its_own_policy, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(what_is_matched_with_logs_has_a_clock_time, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_checkpoint_is_one_line, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
