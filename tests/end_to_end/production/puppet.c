/*
 * A process for numatrace to attach to. Each line of input is a command and its numbers, and is
 * answered with one number.
 */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define MOST_ARGUMENTS 4
#define MASK_BITS 64
#define MOST_PAGES_VISITED 1024

static long page_size;

/* Arguments: size, whether it is shared. Guard pages keep it from merging with its neighbours. */
static long map(const long *arguments)
{
    const int flags = MAP_ANONYMOUS | MAP_NORESERVE;
    char *guarded = mmap(NULL, arguments[0] + 2 * page_size, PROT_NONE, flags | MAP_PRIVATE, -1, 0);

    if (guarded == MAP_FAILED)
        return -1;
    char *memory = mmap(guarded + page_size, arguments[0], PROT_READ | PROT_WRITE,
                        flags | MAP_FIXED | (arguments[1] ? MAP_SHARED : MAP_PRIVATE), -1, 0);

    madvise(memory, arguments[0], MADV_NOHUGEPAGE);
    return (long)memory;
}

static long unmap(const long *arguments)
{
    return munmap((char *)arguments[0] - page_size, arguments[1] + 2 * page_size);
}

/* Arguments: address and size of shared memory. Maps it a second time. */
static long alias(const long *arguments)
{
    return (long)mremap((void *)arguments[0], 0, arguments[1], MREMAP_MAYMOVE);
}

/* Arguments: address, size, and the stride if it is more than a page. */
static long touch(const long *arguments)
{
    for (long offset = 0; offset < arguments[1]; offset += arguments[2] ? arguments[2] : page_size)
        ((volatile char *)arguments[0])[offset] = 1;
    return 0;
}

/* Arguments: address, size, mode, mask. */
static long bind_range(const long *arguments)
{
    return syscall(SYS_mbind, arguments[0], arguments[1], arguments[2], &arguments[3], MASK_BITS,
                   0);
}

/* The same, moving the pages that are there. */
static long move_range(const long *arguments)
{
    const int move = 2;

    return syscall(SYS_mbind, arguments[0], arguments[1], arguments[2], &arguments[3], MASK_BITS,
                   move);
}

/* Arguments: address, size, and a node. Asks move_pages() about each page, or moves it there. */
static long visit_pages(const long *arguments, bool moves)
{
    long count = arguments[1] / page_size, bytes = 0;
    long pages[MOST_PAGES_VISITED];
    int nodes[MOST_PAGES_VISITED], statuses[MOST_PAGES_VISITED];

    errno = E2BIG;
    for (long i = 0; i < count && i < MOST_PAGES_VISITED; i++) {
        pages[i] = arguments[0] + i * page_size;
        nodes[i] = (int)arguments[2];
    }
    if (count > MOST_PAGES_VISITED ||
        syscall(SYS_move_pages, 0, count, pages, moves ? nodes : NULL, statuses, 0) < 0)
        return -1;
    for (long i = 0; i < count; i++)
        bytes += statuses[i] == arguments[2] ? page_size : 0;
    return bytes;
}

static long bytes_on_node(const long *arguments)
{
    return visit_pages(arguments, false);
}

static long send_to_node(const long *arguments)
{
    return visit_pages(arguments, true);
}

/* Arguments: mode, mask. */
static long set_policy(const long *arguments)
{
    return syscall(SYS_set_mempolicy, arguments[0], &arguments[1], MASK_BITS);
}

/* The argument's bytes, lowest first, are the name. */
static long set_name(const long *arguments)
{
    return prctl(PR_SET_NAME, arguments);
}

static long churn_mappings(const long *arguments)
{
    for (long round = 0; round < arguments[0]; round++) {
        long size = (1 + round % 4) * page_size, address = map((long[]){size, 0});

        if (address < 0 || touch((long[]){address, size, 0}) || unmap((long[]){address, size}))
            return -1;
    }
    return 0;
}

/* Arguments: count, mask. Each mapping would seem misplaced if the news of its move were lost. */
static long churn_moves(const long *arguments)
{
    const long bind = 2, size = 4 * page_size;

    for (long round = 0; round < arguments[0]; round++) {
        long address = map((long[]){size, 0});

        if (address < 0 || touch((long[]){address, size, 0}) ||
            move_range((long[]){address, size, bind, arguments[1]}) ||
            unmap((long[]){address, size}))
            return -1;
    }
    return 0;
}

/* Arguments: count, and perhaps a name that each child takes before its first work. */
static long churn_processes(const long *arguments)
{
    for (long round = 0; round < arguments[0]; round++) {
        pid_t child = fork();

        if (child == 0)
            _exit((arguments[1] && set_name(arguments + 1)) || churn_mappings((long[]){1}));
        if (child < 0 || waitpid(child, NULL, 0) < 0)
            return -1;
    }
    return 0;
}

/* With an argument of 1 the child exits at once, and is left a zombie. */
static long start_child(const long *arguments)
{
    pid_t child = fork();
    siginfo_t ending;

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (!arguments[0])
            pause();
        _exit(0);
    }
    if (child > 0 && arguments[0])
        waitid(P_PID, child, &ending, WEXITED | WNOWAIT);
    return child;
}

/* The answer comes from the new program. */
static long start_anew(const long *arguments)
{
    (void)arguments;
    return execl(program_invocation_name, program_invocation_name, NULL);
}

static void *serve(void *unused);

/* A new thread takes the commands. With an argument of 1 this one exits; else it sleeps. */
static long hand_over(const long *arguments)
{
    pthread_t thread;

    if (pthread_create(&thread, NULL, serve, NULL) != 0)
        return -1;
    if (arguments[0])
        syscall(SYS_exit, 0);
    return pause();
}

static long obey(char *line)
{
    static const struct {
        const char *name;
        long (*run)(const long *arguments);
    } commands[] = {
        {"map", map},
        {"unmap", unmap},
        {"alias", alias},
        {"touch", touch},
        {"bind", bind_range},
        {"move", move_range},
        {"bytes-on", bytes_on_node},
        {"send", send_to_node},
        {"policy", set_policy},
        {"name", set_name},
        {"churn-mappings", churn_mappings},
        {"churn-moves", churn_moves},
        {"churn-processes", churn_processes},
        {"child", start_child},
        {"thread", hand_over},
        {"exec", start_anew},
    };
    const char *name = strsep(&line, " \n");
    long arguments[MOST_ARGUMENTS] = {0};

    for (int i = 0; line && i < MOST_ARGUMENTS; i++)
        arguments[i] = (long)strtoul(line, &line, 0);
    for (size_t i = 0; i < sizeof(commands) / sizeof(commands[0]); i++)
        if (strcmp(name, commands[i].name) == 0)
            return commands[i].run(arguments);
    errno = ENOSYS;
    return -1;
}

/* Begins by saying which thread it is. */
static void *serve(void *unused)
{
    char line[256];
    long answer = gettid();

    (void)unused;
    while (dprintf(STDOUT_FILENO, "%ld\n", answer < 0 ? -errno : answer) > 0 &&
           fgets(line, sizeof(line), stdin))
        answer = obey(line);
    exit(0);
}

int main(void)
{
    page_size = sysconf(_SC_PAGESIZE);
    serve(NULL);
}
