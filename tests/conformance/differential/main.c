/* Holds the reference engine against the running kernel. */
#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>

#include "generate.h"
#include "run.h"
#include "stage.h"

#define MAX_DISAGREEMENTS 3

static const char usage[] =
    "usage: differential [options] [CASE-FILE...]\n"
    "Runs the written cases in the files, or without any, random sequences.\n"
    "  --seed N         the first seed (default 1)\n"
    "  --operations N   go on to the next seed until so many have been compared (default 1)\n"
    "  --sequences N    run at least so many seeds\n"
    "  --page-log FILE  write where each process's pages were when it ended\n"
    "  --wrong-dialect  misinform the engine about the kernel, to see the test fail\n"
    "  --verbose        print each operation and its answer, then the totals by kind\n"
    "  --totals         print only the totals by kind\n";

struct settings {
    uint64_t seed;
    uint64_t operations;
    uint64_t sequences;
    const char *page_log;
    bool wrong_dialect;
    bool verbose;
    bool totals;
};

static uint64_t parse_number(const char *text)
{
    char *end;

    errno = 0;

    uint64_t number = strtoull(text, &end, 10);

    if (errno || *text < '0' || *text > '9' || *end)
        errx(2, "'%s' is not a number; write it in decimal digits", text);
    return number;
}

static struct settings parse_settings(int argc, char **argv)
{
    static const struct option options[] = {
        {"seed", required_argument, NULL, 's'},
        {"operations", required_argument, NULL, 'o'},
        {"page-log", required_argument, NULL, 'l'},
        {"wrong-dialect", no_argument, NULL, 'w'},
        {"verbose", no_argument, NULL, 'v'},
        {"totals", no_argument, NULL, 't'},
        {"sequences", required_argument, NULL, 'q'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct settings settings = {.seed = 1, .operations = 1};

    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'h' || option == '?') {
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
        if (option == 's')
            settings.seed = parse_number(optarg);
        if (option == 'o')
            settings.operations = parse_number(optarg);
        if (option == 'q')
            settings.sequences = parse_number(optarg);
        if (option == 'l')
            settings.page_log = optarg;
        settings.wrong_dialect |= option == 'w';
        settings.verbose |= option == 'v';
        settings.totals |= option == 'v' || option == 't';
    }
    return settings;
}

static uint64_t operations_done(const struct tally *tally)
{
    uint64_t total = 0;

    for (int kind = 0; kind < OP_KIND_COUNT; kind++)
        total += tally->operations[kind];
    return total;
}

static void print_totals(const struct tally *tally)
{
    for (int kind = 0; kind < OP_KIND_COUNT; kind++)
        if (tally->operations[kind])
            printf("%10" PRIu64 " %s\n", tally->operations[kind], operation_name(kind));
    printf("calls by enum refusal:");
    for (size_t refusal = 0; refusal < ARRAY_SIZE(tally->refusals); refusal++)
        printf(" %" PRIu64, tally->refusals[refusal]);
    putchar('\n');
}

static int run_random(struct run *run, const struct settings *settings)
{
    uint64_t seed = settings->seed;
    int failures = 0;

    for (; failures < MAX_DISAGREEMENTS; seed++) {
        struct sequence sequence;

        if (operations_done(&run->tally) >= settings->operations &&
            seed - settings->seed >= settings->sequences)
            break;
        generate_sequence(run->host, seed, &sequence);
        if (run->page_log)
            fprintf(run->page_log, "{\"seed\": %" PRIu64 "}\n", seed);
        if (!run_sequence(run, &sequence)) {
            failures++;
            printf("# seed %" PRIu64 ", operation %zu: %s\n", seed, run->failed_at + 1,
                   run->disagreement);
            run_shrink(run, &sequence);
            sequence_print(&sequence, stdout);
            printf("# shortened as above: %s\n", run->disagreement);
        }
        vector_free(&sequence.operations);
    }
    printf("seeds %" PRIu64 "-%" PRIu64 ": ", settings->seed, seed - 1);
    return failures;
}

static int run_written(struct run *run, char **paths)
{
    struct sequence_list list = {0};
    int failures = 0;
    int count = 0;

    for (; *paths; paths++)
        sequence_list_read(&list, *paths);
    vector_for_each (sequence, &list.sequences) {
        if (!run_is_possible(run, sequence)) {
            printf("skipped %s: no pages of order %" PRId64 " here\n", sequence->name,
                   sequence->order);
            continue;
        }
        count++;
        if (run->page_log)
            fprintf(run->page_log, "{\"seed\": \"%s\"}\n", sequence->name);
        if (run_sequence(run, sequence))
            continue;
        failures++;
        printf("# case %s: %s\n", sequence->name, run->disagreement);
        if (sequence->operations.count)
            operation_print(&sequence->operations.items[run->failed_at], stdout);
    }
    sequence_list_free(&list);
    printf("%d cases: ", count);
    return failures;
}

int main(int argc, char **argv)
{
    struct settings settings = parse_settings(argc, argv);
    struct host host;
    struct run run = {.host = &host, .verbose = settings.verbose};
    char *program = realpath("/proc/self/exe", NULL);
    char *actor = xasprintf("%s-actor", program ? program : argv[0]);

    setvbuf(stdout, NULL, _IOLBF, 0);
    if (settings.page_log) {
        run.page_log = fopen(settings.page_log, "we");
        if (!run.page_log)
            err(2, "cannot write %s", settings.page_log);
    }
    host_open(&host);
    host_print_limits(&host);
    if (settings.wrong_dialect) {
        struct kernel_dialect *dialect = &host.topology.machine.dialect;

        dialect->interleave_by_index = !dialect->interleave_by_index;
    }
    stage_prepare(actor);

    int failures = optind < argc ? run_written(&run, argv + optind) : run_random(&run, &settings);

    printf("%" PRIu64 " operations, %" PRIu64 " pages held to one node and %" PRIu64
           " to several, %d disagreements\n",
           operations_done(&run.tally), run.tally.exact_pages, run.tally.loose_pages, failures);
    if (settings.totals)
        print_totals(&run.tally);
    host_close(&host);
    if (run.page_log && fclose(run.page_log) != 0)
        err(2, "cannot write %s", settings.page_log);
    free(actor);
    free(program);
    return failures ? 1 : 0;
}
