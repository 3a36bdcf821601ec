#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "cli/shared_options.h"
#include "cli/status.h"

#include <cmocka.h>

static struct parsed {
    struct report_options report;
    struct capture_options capture;
    struct failure failure;
    char words[256];
    char *argv[16];
} parsed;

static int parse(enum operands operands, const char *line)
{
    const struct option_group groups[] = {report_option_group(&parsed.report),
                                          capture_option_group(&parsed.capture)};
    const struct syntax syntax = {"try", .operands = operands, .groups = groups, .group_count = 2};
    int argc = 0;

    memset(&parsed, 0, sizeof(parsed));
    snprintf(parsed.words, sizeof(parsed.words), "try %s", line);
    for (char *rest = parsed.words; rest;)
        parsed.argv[argc++] = strsep(&rest, " ");
    return options_parse(&syntax, argc, parsed.argv, &parsed.failure);
}

static const char *first_operand(enum operands operands, const char *line)
{
    int first = parse(operands, line);

    assert_true(first > 0);
    return parsed.argv[first];
}

static void expect_refusal(const char *line, const char *message)
{
    assert_int_equal(parse(OPERANDS_NONE, line), OPTIONS_FAILED);
    assert_string_equal(parsed.failure.text, message);
}

static void values_reach_their_settings(void **state)
{
    (void)state;
    assert_string_equal(first_operand(OPERANDS_COMMAND, "--json - --fail-on=Fallback --hooks "
                                                        "tracepoint --ring-size 2M -- ls"),
                        "ls");
    assert_string_equal(parsed.report.json_path, "-");
    assert_int_equal(parsed.report.fail_on, VERDICT_FALLBACK);
    assert_int_equal(parsed.capture.hooks, HOOKS_TRACEPOINT);
    assert_int_equal(parsed.capture.ring_size, 2 << 20);
}

static void a_command_keeps_its_own_options(void **state)
{
    (void)state;
    assert_string_equal(first_operand(OPERANDS_COMMAND, "ls --json x --help"), "ls");
    assert_null(parsed.report.json_path);
    assert_string_equal(first_operand(OPERANDS_ANYWHERE, "file --json x"), "file");
    assert_string_equal(parsed.report.json_path, "x");
}

static void an_optional_value_never_swallows_the_command(void **state)
{
    (void)state;
    assert_string_equal(first_operand(OPERANDS_COMMAND, "--events ls -l"), "ls");
    assert_true(parsed.report.events);
    assert_null(parsed.report.events_path);
    assert_string_equal(first_operand(OPERANDS_COMMAND, "--events git log -- path"), "git");
    assert_null(parsed.report.events_path);
    assert_string_equal(first_operand(OPERANDS_COMMAND, "--events out --json - -- ls"), "ls");
    assert_string_equal(parsed.report.events_path, "out");
    assert_null(first_operand(OPERANDS_NONE, "--events out"));
    assert_string_equal(parsed.report.events_path, "out");
}

static void each_mistake_is_named_with_its_remedy(void **state)
{
    (void)state;
    const char *no_file = "--json needs a value, as in --json=FILE; see 'numatrace try --help'";

    expect_refusal("--json", no_file);
    expect_refusal("--json=", no_file);
    expect_refusal("--json -- ls", no_file);
    expect_refusal("--jsno", "unknown option '--jsno'; see 'numatrace try --help'");
    expect_refusal("-x", "unknown option '-x'; see 'numatrace try --help'");
    expect_refusal("--help=1", "--help takes no value; leave it out");
    expect_refusal("stray", "unexpected argument 'stray'; see 'numatrace try --help'");
    expect_refusal("--fail-on all",
                   "bad value 'all' for --fail-on: use violation, fallback or notice");
    expect_refusal("--ring-size 0",
                   "bad value '0' for --ring-size: give a whole size from 4K to 1G, such as 64M");
    assert_int_equal(parse(OPERANDS_NONE, "-h"), OPTIONS_WANT_HELP);
}

static void the_status_follows_the_level_and_the_evidence(void **state)
{
    (void)state;
    struct report_finding findings[] = {{.verdict = VERDICT_FALLBACK},
                                        {.verdict = VERDICT_UNKNOWN}};
    struct report report = {.complete = true, .findings = {findings, 2, 2}};

    assert_int_equal(status_of_report(&report, VERDICT_COMPLIANT), 0);
    assert_int_equal(status_of_report(&report, VERDICT_VIOLATION), 0);
    assert_int_equal(status_of_report(&report, VERDICT_FALLBACK), 1);
    assert_int_equal(status_of_report(&report, VERDICT_NOTICE), 1);
    report.complete = false;
    assert_int_equal(status_of_report(&report, VERDICT_COMPLIANT), 0);
    assert_int_equal(status_of_report(&report, VERDICT_VIOLATION), 3);
    assert_int_equal(status_of_report(&report, VERDICT_FALLBACK), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_reach_their_settings),
        cmocka_unit_test(a_command_keeps_its_own_options),
        cmocka_unit_test(an_optional_value_never_swallows_the_command),
        cmocka_unit_test(each_mistake_is_named_with_its_remedy),
        cmocka_unit_test(the_status_follows_the_level_and_the_evidence),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
