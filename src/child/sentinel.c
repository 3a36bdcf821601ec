#include "child/sentinel.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* It is cat(1) and not a fork, so that `kill $(pidof numatrace)` does not signal it too. */
static pid_t spawn_reader(int input)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t all;
    pid_t pid;

    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    if (posix_spawn(&pid, "/bin/cat", &actions, &attributes, (char *[]){"cat", NULL},
                    (char *[]){NULL}) != 0)
        pid = 0;
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return pid;
}

void sentinel_start(struct sentinel *sentinel)
{
    int ends[2];

    *sentinel = (struct sentinel){.lifeline = -1};
    if (pipe2(ends, O_CLOEXEC) < 0)
        return;
    sentinel->pid = spawn_reader(ends[0]);
    sentinel->lifeline = ends[1];
    close(ends[0]);
}

static bool read_pending(pid_t pid, uint64_t *pending)
{
    bool is_our_child = false, found = false;
    char line[256];

    snprintf(line, sizeof(line), "/proc/%d/status", pid);
    FILE *status = fopen(line, "re");

    if (!status)
        return false;
    while (!found && fgets(line, sizeof(line), status)) {
        /* /proc may be that of another pid namespace. */
        if (strncmp(line, "PPid:", 5) == 0)
            is_our_child = strtol(line + 5, NULL, 10) == getpid();
        found = strncmp(line, "ShdPnd:", 7) == 0;
    }
    fclose(status);
    if (found)
        *pending = strtoull(line + 7, NULL, 16);
    return found && is_our_child;
}

bool sentinel_ask(struct sentinel *sentinel, sigset_t *seen)
{
    uint64_t pending;

    sigemptyset(seen);
    if (!sentinel->pid || !read_pending(sentinel->pid, &pending))
        return false;
    if (!pending)
        return true;
    /* Only a new sentinel has nothing pending. The old one watches until that one is ready. */
    struct sentinel old = *sentinel;

    sentinel_start(sentinel);
    read_pending(old.pid, &pending);
    sentinel_stop(&old);
    for (int number = 1; number <= 64; number++)
        if (pending >> (number - 1) & 1)
            sigaddset(seen, number);
    return true;
}

void sentinel_stop(struct sentinel *sentinel)
{
    if (sentinel->lifeline >= 0)
        close(sentinel->lifeline);
    if (sentinel->pid) {
        kill(sentinel->pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(sentinel->pid, NULL, 0));
    }
    *sentinel = (struct sentinel){.lifeline = -1};
}
