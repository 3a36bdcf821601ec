/*
 * stopwatch OBJECT: times the hooks that read page tables. A tracepoint calls its programs in the
 * order in which they came, so this attaches one, says so, and attaches another when a line of
 * input says that the tracer has started. At the end of its input it prints the longest
 * nanoseconds.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <err.h>
#include <inttypes.h>
#include <stdio.h>

#include "util/memory.h"

static void attach_and_wait(const struct bpf_object *object, const char *name)
{
    static const char *const tracepoints[] = {"sys_enter", "sys_exit",       "rss_stat",
                                              "exit_mmap", "signal_deliver", "sched_process_exec"};
    int program = bpf_program__fd(bpf_object__find_program_by_name(object, name));

    for (size_t i = 0; i < ARRAY_SIZE(tracepoints); i++)
        if (bpf_raw_tracepoint_open(tracepoints[i], program) < 0)
            err(1, "cannot attach to %s", tracepoints[i]);
    puts("attached");
    fflush(stdout);
    getchar();
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: stopwatch OBJECT");
    struct bpf_object *object = bpf_object__open_file(argv[1], NULL);
    uint64_t began_and_longest[2];
    uint32_t first = 0;

    if (!object || bpf_object__load(object))
        err(1, "cannot load %s", argv[1]);
    attach_and_wait(object, "start");
    attach_and_wait(object, "stop");
    if (bpf_map_lookup_elem(bpf_object__find_map_fd_by_name(object, ".bss"), &first,
                            began_and_longest))
        err(1, "cannot read the result");
    printf("%" PRIu64 "\n", began_and_longest[1]);
    return 0;
}
