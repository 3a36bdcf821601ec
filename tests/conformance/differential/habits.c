#include "habits.h"

#include <err.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/memory.h"

static volatile char *untouched_page(void)
{
    void *page = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (page == MAP_FAILED)
        err(2, "mmap");
    return page;
}

/* Negative if the address has no page of its own. */
static int node_of(volatile char *page)
{
    int node = NO_NODE;

    syscall(SYS_move_pages, 0, 1, &page, NULL, &node, 0);
    return node;
}

bool habit_reads_allocate(void)
{
    volatile char *page = untouched_page();

    (void)*page;
    bool allocates = node_of(page) >= 0;

    munmap((void *)page, 1);
    return allocates;
}

static void *wait_for_ever(void *unused)
{
    pause();
    return unused;
}

static void confine(struct host *host, int first, int second)
{
    struct nodemask nodes = {0};

    nodemask_add(&nodes, nodemask_nth(&host->topology.machine.with_memory, first));
    nodemask_add(&nodes, nodemask_nth(&host->topology.machine.with_memory, second));
    host_set_mems(host, 1, &nodes);
}

/* Each migration moves the page up by one node. Returns how many there were. */
static int count_migrations(struct host *host)
{
    volatile char *page = untouched_page();
    pthread_t second_thread;

    confine(host, 0, 0);
    host_join(1, getpid());
    *page = 1;
    confine(host, 0, 1);
    if (pthread_create(&second_thread, NULL, wait_for_ever, NULL))
        errx(2, "cannot start a thread");
    confine(host, 1, 2);
    return nodemask_rank(&host->topology.machine.with_memory, node_of(page));
}

bool habit_migrates_once(struct host *host)
{
    int status;

    /* With fewer nodes, a second migration changes nothing. */
    if (nodemask_count(&host->topology.machine.with_memory) < 3)
        return false;
    pid_t child = fork();

    if (child == 0)
        _exit(count_migrations(host) == 1);
    if (child < 0 || waitpid(child, &status, 0) < 0 || !WIFEXITED(status) ||
        WEXITSTATUS(status) > 1)
        errx(2, "cannot tell how often a cpuset migrates a process");
    host_set_mems(host, 1, &host->topology.machine.with_memory);
    return WEXITSTATUS(status);
}

/* A huge page that this process maps twice moves only if the kernel sees one owner in it. */
bool habit_tracks_owners(const struct host *host)
{
    const struct machine *machine = &host->topology.machine;
    size_t size = (size_t)1 << (machine->page_shift + machine->pmd_order);
    int fd = memfd_create("habit", MFD_CLOEXEC);
    volatile char *views[2];

    if (fd < 0 || ftruncate(fd, (off_t)size) < 0)
        err(2, "cannot make a memfd");
    for (size_t i = 0; i < ARRAY_SIZE(views); i++) {
        void *view = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

        if (view == MAP_FAILED || madvise(view, size, MADV_HUGEPAGE) < 0)
            err(2, "cannot map a huge page");
        views[i] = view;
        *views[i] = 1;
    }
    int before = node_of(views[0]), status;
    int elsewhere = nodemask_nth(&machine->with_memory, 0);

    if (elsewhere == before && nodemask_count(&machine->with_memory) > 1)
        elsewhere = nodemask_nth(&machine->with_memory, 1);
    syscall(SYS_move_pages, 0, 1, views, &elsewhere, &status, MBIND_MOVE);
    bool moved = node_of(views[0]) != before;

    for (size_t i = 0; i < ARRAY_SIZE(views); i++)
        munmap((void *)views[i], size);
    close(fd);
    return moved;
}
