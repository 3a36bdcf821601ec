/* The options that several subcommands take. Zeroed settings are the defaults. */
#ifndef NUMATRACE_CLI_SHARED_OPTIONS_H
#define NUMATRACE_CLI_SHARED_OPTIONS_H

#include "capture/capture.h"
#include "cli/options.h"
#include "cli/recording_options.h"
#include "cli/rule_options.h"
#include "reconcile/verdict.h"

struct report_options {
    const char *json_path; /* NULL for none */
    const char *html_path;
    struct recording_options recording;
    struct given_rules rules;
    bool live; /* calls and findings are also printed as they happen */
    bool events;
    const char *events_path; /* NULL for standard error */
    enum verdict fail_on;    /* VERDICT_COMPLIANT for never */
    bool limits_remote;
    double max_remote_percent;
};

struct option_group report_option_group(struct report_options *settings);
struct option_group capture_option_group(struct capture_options *settings);

#endif
