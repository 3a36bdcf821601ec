#include "cli/recording_options.h"

#include <stdlib.h>
#include <string.h>

#include "util/parse_size.h"

#define LEAST_ROTATE_SIZE (UINT64_C(16) << 10)
#define GREATEST_ROTATE_SIZE (UINT64_C(1) << 40)
/* With one, the history would be gone at each new start. */
#define LEAST_ROTATE_COUNT 2
#define GREATEST_ROTATE_COUNT 10000

static int set_path(void *settings, const char *value, struct failure *failure)
{
    if (strcmp(value, "-") == 0)
        return fail(failure, "name a file or a pipe, since standard output has other uses");
    ((struct recording_options *)settings)->path = value;
    return 0;
}

static int set_rotate_size(void *settings, const char *value, struct failure *failure)
{
    struct recording_options *options = settings;

    options->rotates = true;
    if (!parse_size(value, &options->rotate_size) || options->rotate_size < LEAST_ROTATE_SIZE ||
        options->rotate_size > GREATEST_ROTATE_SIZE)
        return fail(failure, "give a whole size from 16K to 1024G, with its unit, such as 64M");
    return 0;
}

static int set_rotate_count(void *settings, const char *value, struct failure *failure)
{
    struct recording_options *options = settings;
    char *end;
    long count = strtol(value, &end, 10);

    if (*end || count < LEAST_ROTATE_COUNT || count > GREATEST_ROTATE_COUNT)
        return fail(failure, "give a whole number from %d to %d", LEAST_ROTATE_COUNT,
                    GREATEST_ROTATE_COUNT);
    options->rotates = true;
    options->rotate_count = (unsigned)count;
    return 0;
}

#define OUTPUT_OPTION                                                         \
    {                                                                         \
        "output", 'o', .value_name = "FILE", .set = set_path,                 \
                       .help = "record to a new file, for 'numatrace report'" \
    }

struct option_group recording_option_group(struct recording_options *settings, bool can_rotate)
{
    static const struct option_spec plain_options[] = {OUTPUT_OPTION, {0}};
    static const struct option_spec options[] = {
        OUTPUT_OPTION,
        {"rotate-size", .value_name = "SIZE", .set = set_rotate_size,
         .help = "record to FILE.000001, FILE.000002 and so on, each of\n"
                 "this size and whole in itself; 64M by default"},
        {"rotate-count", .value_name = "N", .set = set_rotate_count,
         .help = "keep the last N of those files; 8 by default"},
        {0},
    };

    return (struct option_group){"Recording", can_rotate ? options : plain_options, settings};
}
