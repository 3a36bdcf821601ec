/*
 * meter CGROUP LABEL COMMAND...: prints the CPU time that the whole cgroup used while the command
 * ran. With the tracer in that cgroup this includes its work, but not its start or its exit.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/small_file.h"

/* Long enough for a tracer to finish with what it has been given. */
#define SETTLE_MICROSECONDS 300000

static unsigned long long used_nanoseconds(const char *cgroup)
{
    static const char label[] = "usage_usec ";

    usleep(SETTLE_MICROSECONDS);
    char *text = read_small_file("%s/cpu.stat", cgroup);

    if (!text || strncmp(text, label, strlen(label)) != 0)
        errx(1, "cannot read %s/cpu.stat", cgroup);
    unsigned long long microseconds = strtoull(text + strlen(label), NULL, 10);

    free(text);
    return microseconds * 1000;
}

int main(int argc, char **argv)
{
    int status;

    if (argc < 4)
        errx(2, "usage: meter CGROUP LABEL COMMAND...");
    unsigned long long before = used_nanoseconds(argv[1]);
    pid_t child = fork();

    if (child == 0) {
        execvp(argv[3], argv + 3);
        err(127, "%s", argv[3]);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0 || status)
        errx(1, "%s failed", argv[3]);
    unsigned long long used = used_nanoseconds(argv[1]) - before;
    FILE *results = fopen(getenv("METER_RESULTS") ? getenv("METER_RESULTS") : "/dev/stdout", "ae");

    if (!results || fprintf(results, "%s %llu\n", argv[2], used) < 0 || fclose(results))
        err(1, "cannot write the result");
    return 0;
}
