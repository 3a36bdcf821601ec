#include "capture/detach.h"

#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Every numatrace that attaches hooks can open it, and no file is left behind. */
#define LOCK_FILE "/sys/kernel/btf/vmlinux"
#define PAUSE_MICROSECONDS 10000
/* Anybody can lock that file, so neither side waits for long. */
#define MOST_PAUSES 1000
#define MOST_TRIES_TO_LOCK 3

int detach_pause_others(void)
{
    int lock = open(LOCK_FILE, O_RDONLY | O_CLOEXEC);

    for (int i = 0; lock >= 0 && i < MOST_TRIES_TO_LOCK && flock(lock, LOCK_SH | LOCK_NB); i++)
        usleep(PAUSE_MICROSECONDS);
    return lock;
}

static bool another_is_attaching(int lock)
{
    return lock >= 0 && (flock(lock, LOCK_EX | LOCK_NB) || flock(lock, LOCK_UN));
}

/* A pipeline ends only when all have closed its pipe, and a port is free only then. */
static void close_all_but(const int *links, size_t count, int other)
{
    int highest = other;

    for (size_t i = 0; i < count; i++)
        highest = MAX(highest, links[i]);
    for (int fd = 0; fd < highest; fd++) {
        bool is_kept = fd == other;

        for (size_t i = 0; i < count; i++)
            is_kept |= fd == links[i];
        if (!is_kept)
            close(fd);
    }
    closefrom(highest + 1);
}

/* Whoever closes a link last does the waiting, so this begins when `parent` has ended. */
static _Noreturn void detach(const int *links, size_t count, int parent)
{
    sigset_t all;
    char byte;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    setsid();
    prctl(PR_SET_NAME, "numatrace-exit");
    close_all_but(links, count, parent);
    if (chdir("/") == 0 && read(parent, &byte, 1) == 0) {
        int lock = open(LOCK_FILE, O_RDONLY);

        for (size_t i = 0, pauses = 0; i < count; i++) {
            for (; pauses < MOST_PAUSES && another_is_attaching(lock); pauses++)
                usleep(PAUSE_MICROSECONDS);
            close(links[i]);
        }
    }
    _exit(0);
}

void detach_in_background(const int *links, size_t count)
{
    int ends[2];
    bool has_pipe = count && !getenv("NUMATRACE_WAIT_FOR_DETACH") && pipe2(ends, O_CLOEXEC) == 0;

    if (has_pipe && fork() == 0)
        detach(links, count, ends[0]);
    for (size_t i = 0; i < count; i++)
        close(links[i]);
    if (has_pipe) {
        close(ends[0]);
        close(ends[1]);
    }
}
