/*
 * long_ranges MIB CASE...: each case, in a process of its own, does one thing to a range that is
 * too long for one hook to read. It prints what move_pages() says of the range, as a line of JSON.
 */
#include <err.h>
#include <linux/mempolicy.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ranges.h"

static size_t page_size, size;
static const char *case_name;

static char *quiet_range(void)
{
    return tell(case_name, fill_quietly(map_interleaved(size), size), size);
}

static void exits(void)
{
    quiet_range();
}

static void is_killed(void)
{
    quiet_range();
    raise(SIGKILL);
}

static void execs(void)
{
    execl("/no/such/program", "none", NULL);
    quiet_range();
    execl("/no/such/program", "none", NULL);
    execl("/proc/self/exe", "long_ranges", "0", NULL);
    err(1, "exec");
}

static void *stay(void *unused)
{
    pause();
    return unused;
}

static void exits_among_threads(void)
{
    pthread_t thread;

    for (int i = 0; i < 4; i++)
        pthread_create(&thread, NULL, stay, NULL);
    quiet_range();
}

static void unmaps(void)
{
    must(munmap(quiet_range(), size), "munmap");
}

static void shrinks_heap(void)
{
    size_t padding = -(uintptr_t)sbrk(0) % page_size;
    char *start = (char *)checked(sbrk((intptr_t)(padding + size)), "sbrk") + padding;

    tell(case_name, fill_quietly(interleave(start, size), size), size);
    must(brk(start), "brk");
}

static void detaches(void)
{
    int segment = shmget(IPC_PRIVATE, size, IPC_CREAT | 0600);
    char *start = checked(shmat(segment, NULL, 0), "shmat");

    shmctl(segment, IPC_RMID, NULL);
    must(shmdt(tell(case_name, fill_quietly(interleave(start, size), size), size)), "shmdt");
}

static void maps_over(void)
{
    map_at(quiet_range(), size, 0);
}

static void remaps_over(void)
{
    checked(mremap(map_interleaved(size), size, size, MREMAP_MAYMOVE | MREMAP_FIXED, quiet_range()),
            "mremap");
}

static void cuts_off(void)
{
    checked(mremap(quiet_range(), size, page_size, 0), "mremap");
}

static void grows(void)
{
    char *start = fill_quietly(map_interleaved(size), size);

    tell(case_name,
         checked(mremap(start, size, size + page_size, MREMAP_MAYMOVE | MREMAP_FIXED,
                        reserve(size + page_size)),
                 "mremap"),
         size);
}

static void populates(void)
{
    tell(case_name,
         checked(mmap(NULL, size, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0),
                 "mmap"),
         size);
}

/* Being executable keeps it from merging with its neighbours. */
static void populates_privately(void)
{
    tell(case_name,
         checked(mmap(NULL, size, READ_WRITE | PROT_EXEC, PRIVATE | MAP_POPULATE, -1, 0), "mmap"),
         size);
}

static void populates_in_place(void)
{
    tell(case_name, map_at(reserve(size), size, MAP_POPULATE), size);
}

static void locks(void)
{
    char *start = map_interleaved(size);

    touch(start, size / 2);
    must(syscall(SYS_mlock, start, size), "mlock");
    tell(case_name, start, size);
}

static void discards(void)
{
    char *start = map_interleaved(size);

    touch(start, size);
    must(madvise(start + page_size, size - 2 * page_size, MADV_DONTNEED), "madvise");
    tell(case_name, start, size);
}

/* Its pages go without a word, as when the kernel reclaims them. */
static void loses_pages(void)
{
    char *start = map_interleaved(size);

    touch(start, size);
    must(madvise(start + size / 2, size / 4, MADV_FREE), "madvise");
    long self = syscall(SYS_pidfd_open, getpid(), 0);

    must(syscall(SYS_process_madvise, self, &(struct iovec){start + size / 2, size / 4}, 1,
                 MADV_PAGEOUT, 0),
         "process_madvise");
    tell(case_name, start, size);
}

static void binds_late(void)
{
    char *start = map_at(reserve(size), size, 0);

    madvise(start, size, MADV_NOHUGEPAGE);
    set_policy(fill_quietly(start, size), size, MPOL_BIND, 1 << 2);
    tell(case_name, start, size);
}

/* After that, a hook looks for pinned pages. */
static void binds_shared(void)
{
    char *start = checked(mmap(NULL, size, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), "mmap");

    touch(start, size);
    tell(case_name, interleave(start, size), size);
}

/* The page tables stay behind empty, and a teardown passes them faster than they can be read. */
static void outruns_reading(void)
{
    const size_t table = page_size * (page_size / sizeof(uint64_t)), length = 1024 * table;
    char *start = map_interleaved(length);

    for (size_t offset = 0; offset < length; offset += table) {
        touch(start + offset, page_size);
        must(madvise(start + offset, page_size, MADV_DONTNEED), "madvise");
    }
    touch(start + length - table, table);
    must(munmap(tell(case_name, start, length), length), "munmap");
}

static const struct {
    const char *name;
    void (*act)(void);
} cases[] = {
    {"exits", exits},
    {"is-killed", is_killed},
    {"execs", execs},
    {"exits-among-threads", exits_among_threads},
    {"unmaps", unmaps},
    {"shrinks-heap", shrinks_heap},
    {"detaches", detaches},
    {"maps-over", maps_over},
    {"remaps-over", remaps_over},
    {"cuts-off", cuts_off},
    {"grows", grows},
    {"populates", populates},
    {"populates-privately", populates_privately},
    {"populates-in-place", populates_in_place},
    {"locks", locks},
    {"discards", discards},
    {"loses-pages", loses_pages},
    {"binds-late", binds_late},
    {"binds-shared", binds_shared},
    {"outruns-reading", outruns_reading},
};

static void run_case(void)
{
    for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
        if (strcmp(case_name, cases[i].name) == 0) {
            cases[i].act();
            exit(0);
        }
    }
    errx(2, "no case is called %s", case_name);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        errx(2, "usage: long_ranges MIB CASE...");
    page_size = (size_t)getpagesize();
    size = strtoul(argv[1], NULL, 0) << 20;
    /* Standard output takes no memory from the heap that a case shrinks. */
    setvbuf(stdout, (char[BUFSIZ]){0}, _IOFBF, BUFSIZ);
    for (int i = 2, status; i < argc; i++) {
        case_name = argv[i];
        pid_t child = fork();

        if (child == 0)
            run_case();
        if (child < 0 || waitpid(child, &status, 0) < 0 || (status && status != SIGKILL))
            errx(1, "%s has failed", case_name);
    }
    exit(0);
}
