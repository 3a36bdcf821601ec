/* The work that the benchmarks time. Each kind does one thing, many times. */
#include <err.h>
#include <linux/mempolicy.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"

/* Odd, so that stepping by it visits every page of a power of two, with no two in a row. */
#define SCATTERING_STRIDE 40503
#define GROWTHS 100
#define SEARCHES 10
#define SHORT_PROGRAM "/bin/true"

static size_t page_size;

static void set_policy(char *memory, size_t size, int mode)
{
    /* Every node that exists; the kernel drops the rest. Binding takes the first. */
    unsigned long nodes = mode == MPOL_BIND ? 1 : ~0UL >> 1;

    if (syscall(SYS_mbind, memory, size, mode, &nodes, 64, 0))
        err(1, "mbind");
}

static char *map_small_pages(size_t pages, int mode)
{
    char *memory =
        mmap(NULL, pages * page_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (memory == MAP_FAILED)
        err(1, "mmap");
    madvise(memory, pages * page_size, MADV_NOHUGEPAGE);
    set_policy(memory, pages * page_size, mode);
    return memory;
}

static char *touch(size_t pages, int mode, size_t stride)
{
    volatile char *memory = map_small_pages(pages, mode);

    for (size_t i = 0; i < pages; i++)
        memory[i * stride % pages * page_size] = 1;
    return (char *)memory;
}

static void make_policy_calls(size_t count)
{
    char *memory = map_small_pages(1, MPOL_BIND);

    for (size_t i = 0; i < count; i++)
        set_policy(memory, page_size, i % 2 ? MPOL_BIND : MPOL_INTERLEAVE);
}

/* Asks for the policy of each page of shared memory in turn. */
static void make_queries(size_t count)
{
    char *memory =
        mmap(NULL, count * page_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    unsigned long nodes;
    int mode;

    if (memory == MAP_FAILED)
        err(1, "mmap");
    set_policy(memory, count * page_size, MPOL_INTERLEAVE);
    for (size_t i = 0; i < count; i++)
        if (syscall(SYS_get_mempolicy, &mode, &nodes, 64, memory + i * page_size, MPOL_F_ADDR))
            err(1, "get_mempolicy");
}

static void run_short_processes(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        pid_t child = fork();
        int status;

        if (child == 0) {
            execl(SHORT_PROGRAM, SHORT_PROGRAM, NULL);
            _exit(127);
        }
        if (child < 0 || waitpid(child, &status, 0) < 0 || status)
            errx(1, "cannot run " SHORT_PROGRAM);
    }
}

static double cpu_microseconds(void)
{
    return (double)clock_time(CLOCK_THREAD_CPUTIME_ID) / 1e3;
}

/* Prints the microseconds of growing the pages' mapping by one, and of a search of PATH. */
static void grow_and_search(size_t pages)
{
    char *memory = touch(pages, MPOL_BIND, 1);
    double start = cpu_microseconds();

    for (size_t size = pages * page_size; size < (pages + GROWTHS) * page_size; size += page_size) {
        memory = mremap(memory, size, size + page_size, MREMAP_MAYMOVE);
        if (memory == MAP_FAILED)
            err(1, "mremap");
        memory[size] = 1;
    }
    double grown = cpu_microseconds();

    for (int i = 0; i < SEARCHES; i++)
        execlp("no-such-program", "none", NULL);
    printf("%.1f %.1f\n", (grown - start) / GROWTHS, (cpu_microseconds() - grown) / SEARCHES);
}

/* Says when the memory is there, and keeps it until standard input ends. */
static void hold(size_t pages)
{
    touch(pages, MPOL_BIND, 1);
    puts("ready");
    fflush(stdout);
    while (getchar() != EOF)
        ;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: work bind|interleave|random|syscalls|calls|queries|mappings|processes|"
                "growth|hold COUNT");
    const char *kind = argv[1];
    size_t count = strtoul(argv[2], NULL, 0);

    page_size = (size_t)getpagesize();
    if (!strcmp(kind, "bind")) {
        touch(count, MPOL_BIND, 1);
    } else if (!strcmp(kind, "interleave")) {
        touch(count, MPOL_INTERLEAVE, 1);
    } else if (!strcmp(kind, "random")) {
        touch(count, MPOL_BIND, SCATTERING_STRIDE);
    } else if (!strcmp(kind, "syscalls")) {
        for (size_t i = 0; i < count; i++)
            syscall(SYS_getppid);
    } else if (!strcmp(kind, "calls")) {
        make_policy_calls(count);
    } else if (!strcmp(kind, "queries")) {
        make_queries(count);
    } else if (!strcmp(kind, "processes")) {
        run_short_processes(count);
    } else if (!strcmp(kind, "mappings")) {
        for (size_t i = 0; i < count; i++)
            munmap(mmap(NULL, page_size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), page_size);
    } else if (!strcmp(kind, "growth")) {
        grow_and_search(count);
    } else if (!strcmp(kind, "hold")) {
        hold(count);
    } else {
        errx(2, "unknown kind of work: %s", kind);
    }
    return 0;
}
