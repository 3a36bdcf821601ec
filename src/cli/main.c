/* Picks the subcommand. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/status.h"
#include "host/descriptors.h"
#include "host/identity.h"
#include "util/version.h"

static const struct subcommand {
    const char *name;
    int (*main)(int argc, char **argv);
    const char *summary;
} subcommands[] = {
    {"run", run_main, "trace a command and judge where its pages landed"},
    {"trace", trace_main, "attach to running processes and watch their pages"},
    {"check", check_main, "audit the pages of running processes once"},
    {"report", report_main, "judge a recording"},
    {"top", top_main, "show placement live in the terminal"},
    {"serve", serve_main, "export metrics for Prometheus"},
    {"explain", explain_main, "say what a policy does, without tracing anything"},
    {"rules", rules_main, "check rule files, without tracing anything"},
    {"doctor", doctor_main, "say what this machine supports and what affects placement"},
};

static void print_help(void)
{
    puts("Usage: numatrace SUBCOMMAND [options]\n\n"
         "Shows which NUMA node each page is on, whether that obeys policy, and if not, why.\n\n"
         "Subcommands:");
    for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
        printf("  %-15s%s\n", subcommands[i].name, subcommands[i].summary);
    puts("\nOptions:\n"
         "  -h, --help     show this help; after a subcommand, that subcommand's\n"
         "  -V, --version  show the version\n\n"
         "Example:\n"
         "  numatrace run -- numactl --interleave=all memhog 64m");
}

static bool is_either(const char *word, const char *one, const char *other)
{
    return strcmp(word, one) == 0 || strcmp(word, other) == 0;
}

static int call_subcommand(int argc, char **argv)
{
    struct failure failure;

    for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
        if (strcmp(argv[0], subcommands[i].name) == 0)
            return subcommands[i].main(argc, argv);
    if (argv[0][0] == '-')
        fail(&failure, "'%.100s' needs a subcommand before it; see 'numatrace --help'", argv[0]);
    else
        fail(&failure,
             "unknown subcommand '%.100s'; see 'numatrace --help', or trace a program with "
             "'numatrace run -- COMMAND'",
             argv[0]);
    return complain(&failure);
}

static int dispatch(int argc, char **argv)
{
    struct failure failure;

    if (argc < 2) {
        fail(&failure, "no subcommand; try 'numatrace run -- COMMAND' or 'numatrace --help'");
        return complain(&failure);
    }
    if (is_either(argv[1], "--version", "-V")) {
        puts("numatrace " NUMATRACE_VERSION);
        return STATUS_OK;
    }
    if (!is_either(argv[1], "--help", "-h") && strcmp(argv[1], "help") != 0)
        return call_subcommand(argc - 1, argv + 1);
    if (argc > 2)
        return call_subcommand(2, (char *[]){argv[2], "--help", NULL});
    print_help();
    return STATUS_OK;
}

int main(int argc, char **argv)
{
    struct failure failure;

    descriptors_reserve_standard();
    identity_set_command(argc, argv);
    int status = dispatch(argc, argv);

    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    /* A reader such as head(1) has left on purpose, and SIGPIPE is being ignored. */
    if (errno == EPIPE)
        return STATUS_ERROR;
    fail(&failure, "cannot write to standard output: %s; send it elsewhere", strerror(errno));
    return complain(&failure);
}
