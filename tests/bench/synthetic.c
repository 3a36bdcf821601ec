/* synthetic SHAPE COUNT FILE: writes the recording of a made-up program, for replay benchmarks. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../unit/script.h"
#include "record/recorder.h"
#include "util/memory.h"

#define BATCH_PAGES WIRE_BATCH_RUNS
#define SCATTERING_STRIDE UINT64_C(2654435761)
#define FORKS 1000

static void record(void *recorder, const struct event *event)
{
    recorder_add_event(recorder, event, NO_SITES);
}

static struct script_mapping map_under(struct script_thread *thread, uint64_t pages, int mode,
                                       uint64_t nodes)
{
    struct script_mapping mapping = script_mmap(thread, pages);

    script_mbind(thread, &mapping, mode, nodes, 0);
    return mapping;
}

static void write_one(struct script_thread *thread, const struct script_mapping *mapping,
                      uint64_t page, int node)
{
    script_pages(
        thread, mapping,
        (struct script_pages){.first = page, .count = 1, .node = node, .flags = RUN_ANONYMOUS});
}

/* One event for each page, in no order. */
static void uncoalesced(struct script_thread *thread, uint64_t pages)
{
    struct script_mapping mapping = map_under(thread, pages, MODE_BIND, NODE(2));

    for (uint64_t i = 0; i < pages; i++)
        write_one(thread, &mapping, i * SCATTERING_STRIDE % pages, 2);
}

static void bound(struct script_thread *thread, uint64_t pages)
{
    struct script_mapping mapping = map_under(thread, pages, MODE_BIND, NODE(2));

    for (uint64_t page = 0; page < pages; page += 512)
        script_pages(
            thread, &mapping,
            (struct script_pages){.first = page, .count = 512, .node = 2, .flags = RUN_ANONYMOUS});
}

static void interleaved(struct script_thread *thread, uint64_t pages)
{
    uint64_t nodes = NODE(1) | NODE(2) | NODE(3);
    struct script_mapping mapping = map_under(thread, pages, MODE_INTERLEAVE, nodes);

    for (uint64_t page = 0; page < pages; page += BATCH_PAGES)
        script_pages(
            thread, &mapping,
            (struct script_pages){
                .first = page, .count = BATCH_PAGES, .in_turn = nodes, .flags = RUN_ANONYMOUS});
}

/* Each page on any of the four nodes, with no pattern. */
static void scattered(struct script_thread *thread, uint64_t pages)
{
    struct script_mapping mapping = map_under(thread, pages, MODE_BIND, 15);
    uint64_t state = 1;

    for (uint64_t page = 0; page < pages; page++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        write_one(thread, &mapping, page, (int)(state >> 62));
    }
}

static void regions(struct script_thread *thread, uint64_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        struct script_mapping mapping = map_under(thread, 16, MODE_BIND, NODE(2));

        script_write(thread, &mapping, 2);
    }
}

static void add_tasks(struct script_thread *parent, uint64_t count,
                      struct script_thread (*start)(const struct script_thread *))
{
    for (uint64_t i = 0; i < count; i++) {
        struct script_thread task = start(parent);
        struct script_mapping mapping = script_mmap(&task, 16);

        script_write(&task, &mapping, 0);
    }
}

static void threads(struct script_thread *thread, uint64_t count)
{
    add_tasks(thread, count, script_spawn_thread);
}

static void processes(struct script_thread *thread, uint64_t count)
{
    add_tasks(thread, count, script_fork);
}

static void scattered_and_forked(struct script_thread *thread, uint64_t pages)
{
    scattered(thread, pages);
    processes(thread, FORKS);
}

static const struct {
    const char *name;
    void (*act)(struct script_thread *thread, uint64_t count);
} shapes[] = {
    {"uncoalesced", uncoalesced}, {"bound", bound},
    {"interleaved", interleaved}, {"scattered", scattered},
    {"regions", regions},         {"threads", threads},
    {"processes", processes},     {"forked", scattered_and_forked},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 4 && i < ARRAY_SIZE(shapes); i++) {
        if (strcmp(argv[1], shapes[i].name) != 0)
            continue;
        int fd = open(argv[3], O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
        struct script script;

        if (fd < 0)
            err(1, "%s", argv[3]);
        struct recorder *recorder = recorder_new(fd);

        script_begin(&script, (struct event_sink){record, recorder}, HOOKS_FENTRY);
        struct script_thread thread = script_run(&script, "/usr/bin/synthetic");

        shapes[i].act(&thread, strtoull(argv[2], NULL, 0));
        recorder_finish(recorder);
        if (recorder_error(recorder) || close(fd))
            errx(1, "cannot write %s", argv[3]);
        recorder_free(recorder);
        return 0;
    }
    errx(2, "usage: synthetic SHAPE COUNT FILE");
}
