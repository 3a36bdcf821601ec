/*
 * Long-running programs for the dashboards to show, on four nodes: workload NAME.
 * Each takes NAME as its own, prints its pid once its memory is in place, and waits to be ended.
 */
#include <err.h>
#include <numa.h>
#include <numaif.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#define MIB (1UL << 20)
#define NODE(number) (1UL << (number))
#define MAXNODE 64

/* With a gap after it, so that it merges with no neighbour. */
static char *reserve(size_t size)
{
    char *memory =
        mmap(NULL, size + MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (memory == MAP_FAILED || mprotect(memory + size, MIB, PROT_NONE) != 0)
        err(1, "mmap");
    return memory;
}

static void bind_pool(char *pool, size_t size, int mode, unsigned long nodes, unsigned flags)
{
    if (mbind(pool, size, mode, &nodes, MAXNODE, flags) != 0)
        err(1, "mbind");
}

static void clear_pool(char *pool, size_t size)
{
    memset(pool, 0, size);
}

static char *make_pool(size_t size, int mode, unsigned long nodes)
{
    char *pool = reserve(size);

    /* Huge pages would not divide evenly among the nodes. */
    if (mode == MPOL_INTERLEAVE && madvise(pool, size, MADV_NOHUGEPAGE) != 0)
        err(1, "madvise");
    bind_pool(pool, size, mode, nodes, 0);
    clear_pool(pool, size);
    return pool;
}

/* The mistake: 32 MiB is written before it is bound to node 2. */
static void cache(void)
{
    char *pool = reserve(32 * MIB);

    make_pool(16 * MIB, MPOL_BIND, NODE(2));
    make_pool(24 * MIB, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3));
    clear_pool(pool, 32 * MIB);
    bind_pool(pool, 32 * MIB, MPOL_BIND, NODE(2), 0);
}

/* All is in place, after a call that fails and a move of 8 MiB from node 1 to node 3. */
static void database(void)
{
    if (numa_run_on_node(1) != 0)
        err(1, "numa_run_on_node");
    char *log = make_pool(8 * MIB, MPOL_BIND, NODE(1));

    make_pool(48 * MIB, MPOL_BIND, NODE(1));
    if (mbind(log, 8 * MIB, MPOL_BIND, NULL, 0, 0) == 0)
        errx(1, "mbind() took an empty mask");
    bind_pool(log, 8 * MIB, MPOL_BIND, NODE(3), MPOL_MF_MOVE);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: workload cache|database|NAME");
    if (prctl(PR_SET_NAME, argv[1]) != 0 || numa_run_on_node(0) != 0)
        err(1, "set-up");
    if (strcmp(argv[1], "cache") == 0)
        cache();
    else if (strcmp(argv[1], "database") == 0)
        database();
    else
        clear_pool(reserve(4 * MIB), 4 * MIB);
    printf("%d\n", getpid());
    fflush(stdout);
    pause();
    return 0;
}
