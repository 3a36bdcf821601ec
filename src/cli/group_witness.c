#include "cli/group_witness.h"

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

void group_witness_start(struct group_witness *witness)
{
    int ends[2];

    *witness = (struct group_witness){.lifeline = -1};
    if (pipe2(ends, O_CLOEXEC) < 0)
        return;
    witness->pid = spawn_reader(ends[0]);
    witness->lifeline = ends[1];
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

bool group_witness_ask(struct group_witness *witness, sigset_t *seen)
{
    uint64_t pending;

    sigemptyset(seen);
    if (!witness->pid || !read_pending(witness->pid, &pending))
        return false;
    if (!pending)
        return true;
    /* Only a new witness has nothing pending. The old one watches until that one stands. */
    struct group_witness old = *witness;

    group_witness_start(witness);
    read_pending(old.pid, &pending);
    group_witness_stop(&old);
    for (int number = 1; number <= 64; number++)
        if (pending >> (number - 1) & 1)
            sigaddset(seen, number);
    return true;
}

void group_witness_stop(struct group_witness *witness)
{
    if (witness->lifeline >= 0)
        close(witness->lifeline);
    if (witness->pid) {
        kill(witness->pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(witness->pid, NULL, 0));
    }
    *witness = (struct group_witness){.lifeline = -1};
}
