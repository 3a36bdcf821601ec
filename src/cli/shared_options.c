#include "cli/shared_options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "rules/spelling.h"
#include "util/memory.h"
#include "util/parse_size.h"

#define LEAST_RING_SIZE (UINT64_C(4) << 10)
#define GREATEST_RING_SIZE (UINT64_C(1) << 30)
#define QUOTED(text) #text
#define TEXT_OF(number) QUOTED(number)

static int set_json(void *settings, const char *value, struct failure *failure)
{
    (void)failure;
    ((struct report_options *)settings)->json_path = value;
    return 0;
}

static int set_html(void *settings, const char *value, struct failure *failure)
{
    (void)failure;
    ((struct report_options *)settings)->html_path = value;
    return 0;
}

static int set_events(void *settings, const char *value, struct failure *failure)
{
    struct report_options *options = settings;

    (void)failure;
    options->events = true;
    options->events_path = value;
    return 0;
}

static int set_fail_on(void *settings, const char *value, struct failure *failure)
{
    const char *const names[] = {verdict_name(VERDICT_VIOLATION), verdict_name(VERDICT_FALLBACK),
                                 verdict_name(VERDICT_NOTICE)};
    int choice = options_choose(value, names, ARRAY_SIZE(names), failure);

    if (choice < 0)
        return -1;
    ((struct report_options *)settings)->fail_on = VERDICT_VIOLATION - choice;
    return 0;
}

static int set_max_remote(void *settings, const char *value, struct failure *failure)
{
    struct report_options *options = settings;

    options->limits_remote = true;
    if (!parse_percent(value, &options->max_remote_percent))
        return fail(failure, "give a share from 0%% to 100%%, with its sign, such as 20%%");
    return 0;
}

struct option_group report_option_group(struct report_options *settings)
{
    static const struct option_spec options[] = {
        {"json", .value_name = "FILE", .set = set_json,
         .help = "also write the report as JSON; - is standard output"},
        {"html", .value_name = "FILE", .set = set_html,
         .help = "also write the report as one web page"},
        {"events", .value_name = "FILE", .value_is_optional = true, .set = set_events,
         .help = "write each event as a line of JSON, to standard error\n"
                 "or to FILE; - is standard output"},
        {"fail-on", .value_name = "LEVEL", .set = set_fail_on,
         .help = "exit with 1 on a finding at or above LEVEL:\nviolation, fallback or notice"},
        {"max-remote", .value_name = "SHARE", .set = set_max_remote,
         .help = "exit with 1 if more of the memory use is remote, such\n"
                 "as 20%, and with 3 if that cannot be told"},
        {0},
    };

    return (struct option_group){"Report", options, settings};
}

static int set_hooks(void *settings, const char *value, struct failure *failure)
{
    const char *const names[] = {hook_set_name(HOOKS_AUTO), hook_set_name(HOOKS_FENTRY),
                                 hook_set_name(HOOKS_TRACEPOINT)};
    int choice = options_choose(value, names, ARRAY_SIZE(names), failure);

    if (choice < 0)
        return -1;
    ((struct capture_options *)settings)->hooks = HOOKS_AUTO + choice;
    return 0;
}

static int set_ring_size(void *settings, const char *value, struct failure *failure)
{
    uint64_t bytes;

    if (!parse_size(value, &bytes) || bytes < LEAST_RING_SIZE || bytes > GREATEST_RING_SIZE)
        return fail(failure, "give a whole size from 4K to 1G, such as 64M");
    ((struct capture_options *)settings)->ring_size = bytes;
    return 0;
}

static int set_sample_rate(void *settings, const char *value, struct failure *failure)
{
    struct sampling_options *sampling = &((struct capture_options *)settings)->sampling;
    char *end;
    unsigned long rate = strtoul(value, &end, 10);

    if (!isdigit((unsigned char)*value) || rate > GREATEST_SAMPLE_RATE ||
        (*end && strcasecmp(end + (*end == ' '), "Hz") != 0))
        return fail(failure, "give a whole number of samples a second up to %d, or 0 for none",
                    GREATEST_SAMPLE_RATE);
    sampling->rate = (unsigned)rate;
    sampling->method = rate ? SAMPLE_BY_TIMER : SAMPLE_NOTHING;
    return 0;
}

static int set_sample_isolated(void *settings, const char *value, struct failure *failure)
{
    (void)value;
    (void)failure;
    ((struct capture_options *)settings)->sampling.on_isolated_cpus = true;
    return 0;
}

struct option_group capture_option_group(struct capture_options *settings)
{
    static const struct option_spec options[] = {
        {"hooks", .value_name = "SET", .set = set_hooks,
         .help = "auto (the default), fentry or tracepoint"},
        {"ring-size", .value_name = "SIZE", .set = set_ring_size,
         .help = "the kernel's event buffer, such as 64M; raise it if\nevents are lost"},
        {"sample-rate", .value_name = "HZ", .set = set_sample_rate,
         .help = "samples of memory use a second on each CPU, or 0 for\n"
                 "none; by default it settles at " TEXT_OF(DEFAULT_SAMPLE_RATE) " or less"},
        {"sample-isolated", .set = set_sample_isolated,
         .help = "interrupt isolated and nohz_full CPUs for samples too"},
        {0},
    };

    return (struct option_group){"Tracing", options, settings};
}
