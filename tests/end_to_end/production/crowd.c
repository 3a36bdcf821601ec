/*
 * crowd PAGES: a thread on each CPU writes that many pages of its own, and of a mapping that is
 * interleaved for all. It prints what move_pages() says of each, as a line of JSON.
 */
#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "ranges.h"

static size_t size, cpus;
static char *common;
static pthread_barrier_t all_ready;

struct worker {
    pthread_t thread;
    size_t cpu;
    char *own;
};

static void *work(void *argument)
{
    struct worker *worker = argument;
    size_t page_size = (size_t)getpagesize();
    cpu_set_t only;

    CPU_ZERO(&only);
    CPU_SET(worker->cpu, &only);
    must(sched_setaffinity(0, sizeof(only), &only), "sched_setaffinity");
    pthread_barrier_wait(&all_ready);
    worker->own = map_at(reserve(size), size, 0);
    touch(worker->own, size);
    for (size_t offset = 0; offset < size; offset += page_size)
        touch(common + offset * cpus + worker->cpu * page_size, page_size);
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: crowd PAGES");
    size = strtoul(argv[1], NULL, 0) * (size_t)getpagesize();
    cpus = (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    common = map_interleaved(cpus * size);
    struct worker *workers = calloc(cpus, sizeof(*workers));

    pthread_barrier_init(&all_ready, NULL, (unsigned)cpus);
    for (size_t cpu = 0; workers && cpu < cpus; cpu++) {
        workers[cpu].cpu = cpu;
        if (pthread_create(&workers[cpu].thread, NULL, work, &workers[cpu]))
            errx(1, "cannot start a thread");
    }
    for (size_t cpu = 0; workers && cpu < cpus; cpu++) {
        pthread_join(workers[cpu].thread, NULL);
        tell("own", workers[cpu].own, size);
    }
    tell("common", common, cpus * size);
    free(workers);
    return 0;
}
