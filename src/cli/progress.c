#include "cli/progress.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/terminal.h"
#include "output/phrases.h"

#define ERASE_LINE "\r\033[K"

static struct {
    const char *doing;
    int fd;
    _Atomic uint64_t events;
    bool running;
    pthread_t thread;
    sem_t ended;
    pthread_mutex_t screen;
    bool drawn;
} progress = {.screen = PTHREAD_MUTEX_INITIALIZER};

static struct phrase amount_done(void)
{
    uint64_t events = atomic_load_explicit(&progress.events, memory_order_relaxed);
    struct stat file;

    if (fstat(progress.fd, &file) == 0 && S_ISREG(file.st_mode) && file.st_size)
        return phrase(", %d%%", (int)(100 * lseek(progress.fd, 0, SEEK_CUR) / file.st_size));
    return events ? phrase(", %s", phrase_count(events, "event").text) : phrase("%s", "");
}

static void draw(unsigned seconds)
{
    pid_t foreground = tcgetpgrp(STDERR_FILENO);

    /* A job in the background would write over the shell's prompt. */
    if (foreground > 0 && foreground != getpgrp())
        return;
    pthread_mutex_lock(&progress.screen);
    dprintf(STDERR_FILENO, ERASE_LINE "numatrace: %s for %u s%s", progress.doing, seconds,
            amount_done().text);
    progress.drawn = true;
    pthread_mutex_unlock(&progress.screen);
}

/* On a thread of its own, because one read of a large process's numa_maps can take seconds. */
static void *draw_each_second(void *unused)
{
    struct timespec next;

    clock_gettime(CLOCK_MONOTONIC, &next);
    for (unsigned seconds = 1;; seconds++) {
        next.tv_sec++;
        if (sem_clockwait(&progress.ended, CLOCK_MONOTONIC, &next) == 0)
            return unused;
        draw(seconds);
    }
}

void progress_begin(const char *doing, int fd)
{
    sigset_t all, before;

    if (!terminal_takes_escapes(STDERR_FILENO))
        return;
    progress.doing = doing;
    progress.fd = fd;
    progress.events = 0;
    sem_init(&progress.ended, 0, 0);
    /* Signals remain the main thread's. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    progress.running = pthread_create(&progress.thread, NULL, draw_each_second, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void progress_count_event(void)
{
    if (progress.running)
        atomic_fetch_add_explicit(&progress.events, 1, memory_order_relaxed);
}

void progress_end(void)
{
    if (!progress.running)
        return;
    sem_post(&progress.ended);
    pthread_join(progress.thread, NULL);
    sem_destroy(&progress.ended);
    progress.running = false;
    progress_pause();
    progress_resume();
}

void progress_pause(void)
{
    pthread_mutex_lock(&progress.screen);
    if (progress.drawn)
        dprintf(STDERR_FILENO, ERASE_LINE);
    progress.drawn = false;
}

void progress_resume(void)
{
    pthread_mutex_unlock(&progress.screen);
}
