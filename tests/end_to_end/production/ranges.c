#include "ranges.h"

#include <err.h>
#include <linux/mempolicy.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define MOST_NODES 64
#define PAGES_AT_ONCE 512
#define PAGE ((size_t)getpagesize())

void *checked(void *mapping, const char *what)
{
    if (mapping == MAP_FAILED)
        err(1, "%s", what);
    return mapping;
}

void must(long result, const char *what)
{
    if (result < 0)
        err(1, "%s", what);
}

void set_policy(char *start, size_t length, int mode, unsigned long nodes)
{
    must(syscall(SYS_mbind, start, length, mode, &nodes, MOST_NODES, 0), "mbind");
}

char *interleave(char *start, size_t length)
{
    madvise(start, length, MADV_NOHUGEPAGE);
    set_policy(start, length, MPOL_INTERLEAVE, ~0UL >> 1);
    return start;
}

char *reserve(size_t length)
{
    return (char *)checked(mmap(NULL, length + 2 * PAGE, PROT_NONE, PRIVATE, -1, 0), "mmap") + PAGE;
}

char *map_at(char *start, size_t length, int flags)
{
    return checked(mmap(start, length, READ_WRITE, PRIVATE | MAP_FIXED | flags, -1, 0), "mmap");
}

char *map_interleaved(size_t length)
{
    return interleave(map_at(reserve(length), length, 0), length);
}

void touch(char *start, size_t length)
{
    for (size_t offset = 0; offset < length; offset += PAGE)
        ((volatile char *)start)[offset] = 1;
}

char *fill_quietly(char *start, size_t length)
{
    static char bytes[PAGES_AT_ONCE];
    struct iovec to[PAGES_AT_ONCE];

    for (size_t done = 0, count; done < length / PAGE; done += count) {
        count = MIN(length / PAGE - done, PAGES_AT_ONCE);
        for (size_t i = 0; i < count; i++)
            to[i] = (struct iovec){start + (done + i) * PAGE, 1};
        must(process_vm_writev(getpid(), &(struct iovec){bytes, count}, 1, to, count, 0), "fill");
    }
    return start;
}

static void count_by_node(char *start, size_t length, size_t bytes[MOST_NODES])
{
    void *pages[PAGES_AT_ONCE];
    int nodes[PAGES_AT_ONCE];

    for (size_t done = 0, count; done < length / PAGE; done += count) {
        count = MIN(length / PAGE - done, PAGES_AT_ONCE);
        for (size_t i = 0; i < count; i++)
            pages[i] = start + (done + i) * PAGE;
        must(syscall(SYS_move_pages, 0, count, pages, NULL, nodes, 0), "move_pages");
        for (size_t i = 0; i < count; i++)
            if (nodes[i] >= 0 && nodes[i] < MOST_NODES)
                bytes[nodes[i]] += PAGE;
    }
}

char *tell(const char *name, char *start, size_t length)
{
    size_t bytes[MOST_NODES] = {0};
    const char *comma = "";

    count_by_node(start, length, bytes);
    printf("{\"case\": \"%s\", \"pid\": %d, \"start\": %zu, \"size\": %zu, \"bytes_by_node\": {",
           name, getpid(), (size_t)start, length);
    for (int node = 0; node < MOST_NODES; node++) {
        if (bytes[node])
            printf("%s\"%d\": %zu", comma, node, bytes[node]);
        comma = bytes[node] ? ", " : comma;
    }
    puts("}}");
    fflush(stdout);
    return start;
}
