#include "child/signal_relay.h"

#include <errno.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/termination.h"
#include "util/vector.h"

typedef VECTOR(struct signalfd_siginfo) signal_list;

int signal_relay_open(struct signal_relay *relay, pid_t command, struct failure *failure)
{
    sigset_t all;

    /* A real fault in numatrace still ends it: the kernel unblocks those signals. */
    sigfillset(&all);
    *relay = (struct signal_relay){signalfd(-1, &all, SFD_CLOEXEC | SFD_NONBLOCK), command,
                                   .asked_to_stop = false};
    if (relay->fd < 0)
        return fail(failure, "cannot watch signals: %s; raise 'ulimit -n'", strerror(errno));
    sigprocmask(SIG_BLOCK, &all, NULL);
    sentinel_start(&relay->sentinel);
    return 0;
}

static void collect(const struct signal_relay *relay, signal_list *signals)
{
    struct signalfd_siginfo info;

    /* A failed write of numatrace's own raises SIGPIPE or SIGXFSZ in its name. */
    while (read(relay->fd, &info, sizeof(info)) == sizeof(info))
        if (info.ssi_signo != SIGCHLD && (pid_t)info.ssi_pid != getpid())
            *vector_append(signals) = info;
}

/* Without a sentinel: a terminal signals the group, except that a hang-up goes to the leader. */
static bool probably_sent_to_group(const struct signalfd_siginfo *info)
{
    return info->ssi_code == SI_KERNEL && !(info->ssi_signo == SIGHUP && getsid(0) == getpid());
}

static void pass_on(pid_t command, const struct signalfd_siginfo *info)
{
    union sigval value;

    memcpy(&value, &info->ssi_ptr, sizeof(value));
    if (info->ssi_code == SI_QUEUE)
        sigqueue(command, (int)info->ssi_signo, value);
    else
        kill(command, (int)info->ssi_signo);
}

static void relay_signals(struct signal_relay *relay)
{
    signal_list signals = {0};
    sigset_t seen_by_group;

    collect(relay, &signals);
    if (!signals.count)
        return;
    bool witnessed = sentinel_ask(&relay->sentinel, &seen_by_group);
    /* An interactive shell or timeout(1) leaves the group, and misses what is sent to it. */
    bool in_our_group = getpgid(relay->command) == getpgrp();

    /* Those that came meanwhile are in the old sentinel's answer. */
    if (!sigisemptyset(&seen_by_group))
        collect(relay, &signals);
    vector_for_each (info, &signals) {
        int number = (int)info->ssi_signo;
        bool to_group =
            witnessed ? sigismember(&seen_by_group, number) : probably_sent_to_group(info);

        if (number == SIGTSTP || number == SIGTTIN || number == SIGTTOU || number == SIGCONT)
            relay->asked_to_stop = number != SIGCONT;
        if (!to_group || !in_our_group)
            pass_on(relay->command, info);
    }
    vector_free(&signals);
}

/* The shell watches numatrace, so it must see the job stop. */
static void stop_like_command(int number)
{
    sigset_t only;

    sigemptyset(&only);
    sigaddset(&only, number);
    signal(number, SIG_DFL);
    raise(number);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    sigprocmask(SIG_BLOCK, &only, NULL);
}

bool signal_relay_step(struct signal_relay *relay, int *wait_status)
{
    relay_signals(relay);
    if (waitpid(relay->command, wait_status, WNOHANG | WUNTRACED) <= 0)
        return false;
    if (!WIFSTOPPED(*wait_status))
        return true;
    /* Whoever sends SIGSTOP to the command alone will not wake numatrace. */
    if (relay->asked_to_stop || WSTOPSIG(*wait_status) != SIGSTOP)
        stop_like_command(WSTOPSIG(*wait_status));
    return false;
}

void signal_relay_close(struct signal_relay *relay)
{
    sentinel_stop(&relay->sentinel);
    /* Those that are still waiting were meant for the command. */
    termination_unwatch(relay->fd);
    termination_defer();
}
