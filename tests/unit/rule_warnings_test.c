/* Warnings about rule files: each mistake gets one, and no real name does. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "rules/local_remarks.h"
#include "rules/rules.h"

#include <cmocka.h>

/* Frees the text. */
static struct rules *parse(char *text)
{
    struct failure failure;
    struct rules *rules = rules_parse("r.yaml", text, strlen(text), &failure);

    if (!rules)
        fail_msg("%s in %s", failure.text, text);
    free(text);
    return rules;
}

static struct rules *matching(const char *match)
{
    return parse(xasprintf("rules:\n- name: a\n  nodes: 0\n  match:\n    %s\n", match));
}

/* `words` is NULL for no note. */
static void expect_note(const struct notes *notes, size_t line, const char *words,
                        const char *input)
{
    const char *text = notes->count ? notes->items[0].text : "nothing";

    if (notes->count != (words ? 1 : 0) ||
        (words && (notes->items[0].line != line || !strstr(text, words))))
        fail_msg("%s: wanted %s, got %s", input, words ? words : "nothing", text);
}

static void mistaken_patterns_get_a_remedy(void **state)
{
    static const char *const cases[][2] = {
        {"comm: pool, memcached", "write comm: [pool, memcached]"},
        {"comm: pool,memcached", "[pool, memcached]"},
        {"comm: ['pool; memcached']", "[pool, memcached]"},
        {"comm: redis-server, memcached,", "[redis-server, memcached]"},
        {"comm: Web Content, *fox", "['Web Content', '*fox']"},
        {"comm: pool memcached", "[pool, memcached]"},
        {"comm: cache web", "[cache, web]"},
        {"comm: 'redis* pg[0-9]'", "[redis*, 'pg[0-9]']"},
        {"comm: '[pool, memcached]'", "[pool, memcached] without quotes"},
        {"comm: |\n      pool\n      memcached", "[pool, memcached]"},
        {"executable: /bin/a,/bin/b", "write executable: [/bin/a, /bin/b]"},
        {"executable: /bin/a /bin/b", "[/bin/a, /bin/b]"},
        {"executable: /bin/{a,b}d", "[/bin/ad, /bin/bd]"},
        {"cgroup: a.service b.service", "write cgroup: [a.service, b.service]"},
        {"cgroup: /a.slice, b.service", "[/a.slice, b.service]"},
        {"comm: pool|memcached", "[pool, memcached]"},
        {"comm: ^redis", "leave out ^"},
        {"comm: redis$", "leave out ^"},
        {"comm: redis-.*", "write * for any text"},
        {"comm: .*", "write * for any text"},
        {"comm: pg[0-9]+", "[0-9]* for a number"},
        {"comm: pg\\d", "backslash"},
        {"cgroup: /kubepods/.*/app", "write * for any text"},
        {"cgroup: a\\\\x2db.slice", "backslash"},
        {"comm: '!redis'", "earlier rule"},
        {"comm: pg[0-9", "never closed"},
        {"comm: \"redis\\u200b\"", "'redis\\u200b' holds an invisible"},
        {"comm: '*-metrics-exporte'", "16 bytes"},
        {"comm: /usr/bin/redis-server", "use executable"},
        {"executable: ~/bin/app", "without expanding"},
        {"executable: $HOME/bin/app", "without expanding"},
        {"executable: ./app", "resolved path"},
        {"executable: /opt/app/", "add *"},
        {"executable: /usr/bin/java -jar x", "no arguments"},
        {"executable: /bin/app (deleted)", "leave that out"},
        {"executable: train.py", "interpreter"},
        {"cgroup: 0::/system.slice", "0::, which"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rules *rules = matching(cases[i][0]);

        expect_note(&rules->warnings, 5, cases[i][1], cases[i][0]);
        rules_free(rules);
    }
}

static void real_names_get_no_warning(void **state)
{
    static const char *const cases[] = {
        "comm: [pool, memcached]",
        "comm: [Web Content, Isolated Web Co, 'tmux: server', (sd-pam), kworker/*]",
        "comm: [npm start, npm run dev, ng serve, airflow schedul, unicorn work*, puma *]",
        "comm: ['puma 6.4.2 (tcp', 'unicorn worker[', 'my app', 'irq/9-acpi,pci', 'shard 0,1']",
        "comm: ['a[,]b', '[cg]++', '[RX]', '[[:alpha:]]', 'pg[^0-9]', beam.*, .redis-wrapped]",
        "comm: [clickhouse-server, clickhouse-server*, '*-metrics-export', /usr/sbin/spamd]",
        "comm: ['worker-[0-9][0-9][0-9][0-9]', train.py]",
        "executable: [/opt/My App/bin/my-app, '/opt/Acme, Inc/app', /opt/Game - Demo/game]",
        "executable: [python3.*, /home/*/.*/bin/app, ld.*, /usr/bin/g++]",
        "cgroup: [/, /a.slice//, redis.*, a\\x2db.slice, user@*.service, /../a, '/cpu,cpuacct/a']",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rules *rules = matching(cases[i]);

        expect_note(&rules->warnings, 0, NULL, cases[i]);
        rules_free(rules);
    }
}

static void doubts_and_absent_nodes_are_remarks(void **state)
{
    struct rules *rules = matching("comm: postgres.*");

    (void)state;
    remark_on_absent_nodes(rules, &(struct machine){.with_memory = {{0x1}}});
    expect_note(&rules->remarks, 5, "write * alone", "a dot");
    rules_free(rules);
    rules = matching("comm: postgres");
    remark_on_absent_nodes(rules, &(struct machine){.with_memory = {{0x2}}});
    expect_note(&rules->remarks, 2, "no memory on node 0", "a node");
    assert_int_equal(rules->warnings.count, 0);
    rules_free(rules);
}

static void a_tolerance_below_a_page_lacks_its_unit(void **state)
{
    static const char *const cases[][2] = {{"5", "like 5M, or %"}, {"0"}, {"4096"}, {"5%"}};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rules *rules =
            parse(xasprintf("rules: [{name: a, nodes: 0, tolerance: %s}]", cases[i][0]));

        expect_note(&rules->warnings, 1, cases[i][1], cases[i][0]);
        rules_free(rules);
    }
}

static void only_a_whole_shadow_is_a_warning(void **state)
{
    static const struct {
        const char *earlier;
        const char *later;
        bool is_shadowed;
    } cases[] = {
        {"mode: bind", "match: {comm: a}", true},
        {"match: {comm: '*'}", "match: {cgroup: a}", true},
        {"match: {comm: pg*}", "match: {comm: [pgpool, pg_*], cgroup: a}", true},
        {"match: {comm: clickhouse-server}", "match: {comm: clickhouse-service}", true},
        {"match: {cgroup: /a.slice}", "match: {cgroup: /a.slice/b*}", true},
        {"match: {executable: app}", "match: {executable: /opt/*/app}", true},
        {"memory: anonymous", "memory: heap", true},
        {"match: {comm: a}", "mode: bind", false},
        {"match: {comm: pg*}", "match: {comm: [pgpool, redis]}", false},
        {"match: {comm: 'pg?'}", "match: {comm: pg*}", false},
        {"match: {comm: '*a*'}", "match: {comm: 'x[ab]'}", false},
        {"match: {comm: a, cgroup: b}", "match: {comm: a}", false},
        {"match: {cgroup: /a.slice}", "match: {cgroup: a.slice}", false},
        {"match: {executable: pg*}", "match: {executable: /opt/pg*}", false},
        {"mode: bind", "memory: all", false},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rules *rules =
            parse(xasprintf("rules:\n- {name: a, nodes: 0, %s}\n- {name: b, nodes: 1, %s}",
                            cases[i].earlier, cases[i].later));

        expect_note(&rules->warnings, 3, cases[i].is_shadowed ? "rule 'a' on line 2 takes" : NULL,
                    cases[i].later);
        rules_free(rules);
    }
}

static void rules_can_cast_a_shadow_together(void **state)
{
    struct rules *rules = parse(xstrdup("rules:\n"
                                        "- {name: limit, max-remote: 5%}\n"
                                        "- {name: x, nodes: 0, match: {comm: x}}\n"
                                        "- {name: y, nodes: 0, match: {comm: y}}\n"
                                        "- {name: both, nodes: 1, match: {comm: [y, x]}}\n"
                                        "- {name: near, max-remote: 1%, match: {comm: x}}\n"));

    (void)state;
    expect_note(&rules->warnings, 5, "rule 'x' on line 3 and others take", "two rules");
    rules_free(rules);
}

static void costly_patterns_are_not_compared(void **state)
{
    char path[4001] = "";

    (void)state;
    for (size_t i = 0; i + 1 < sizeof(path); i++)
        path[i] = "a/"[i % 2];
    struct rules *rules = parse(xasprintf("rules:\n- {name: a, nodes: 0, match: {cgroup: '*%s'}}\n"
                                          "- {name: b, nodes: 1, match: {cgroup: %sb}}",
                                          path, path));

    expect_note(&rules->warnings, 0, NULL, "long paths");
    rules_free(rules);
}

static void warnings_are_not_repeated_and_have_a_limit(void **state)
{
    struct rules *rules = matching("{comm: [&a ^a, *a, *a]}");
    struct notes notes = {0};

    (void)state;
    expect_note(&rules->warnings, 5, "^a", "aliases");
    rules_free(rules);
    for (size_t line = NOTE_LIMIT + 1; line; line--)
        notes_add(&notes, line, "text");
    assert_int_equal(notes.count, NOTE_LIMIT);
    assert_true(notes.has_more);
    assert_int_equal(notes.items[0].line, 2);
    notes_free(&notes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistaken_patterns_get_a_remedy),
        cmocka_unit_test(real_names_get_no_warning),
        cmocka_unit_test(doubts_and_absent_nodes_are_remarks),
        cmocka_unit_test(a_tolerance_below_a_page_lacks_its_unit),
        cmocka_unit_test(only_a_whole_shadow_is_a_warning),
        cmocka_unit_test(rules_can_cast_a_shadow_together),
        cmocka_unit_test(costly_patterns_are_not_compared),
        cmocka_unit_test(warnings_are_not_repeated_and_have_a_limit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
