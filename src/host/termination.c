#include "host/termination.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "util/exit_status.h"
#include "util/memory.h"

#define GRACE_SECONDS 5

int termination_watch(struct failure *failure)
{
    struct sigaction hang_up;
    sigset_t requests;

    /* Shells start background jobs with SIGINT ignored, and scripts still send it. */
    sigemptyset(&requests);
    sigaddset(&requests, SIGINT);
    sigaddset(&requests, SIGTERM);
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaddset(&requests, SIGHUP);
    int fd = signalfd(-1, &requests, SFD_CLOEXEC | SFD_NONBLOCK);

    if (fd < 0)
        return fail(failure, "cannot watch signals: %s; raise 'ulimit -n'", strerror(errno));
    sigprocmask(SIG_BLOCK, &requests, NULL);
    return fd;
}

void termination_unwatch(int fd)
{
    struct signalfd_siginfo request;

    while (read(fd, &request, sizeof(request)) == sizeof(request))
        continue;
    close(fd);
}

static volatile sig_atomic_t terminating_signal;

static void terminate_soon(int number)
{
    if (number == SIGALRM && terminating_signal)
        _exit(STATUS_SIGNAL_BASE + terminating_signal);
    if (number != SIGALRM && !terminating_signal) {
        terminating_signal = number;
        alarm(GRACE_SECONDS);
    }
}

void termination_defer(void)
{
    static const int watched[] = {SIGINT, SIGTERM, SIGQUIT, SIGALRM};
    sigset_t unblocked;

    sigemptyset(&unblocked);
    for (size_t i = 0; i < ARRAY_SIZE(watched); i++) {
        if (signal(watched[i], terminate_soon) == SIG_IGN && watched[i] != SIGALRM)
            continue;
        sigaddset(&unblocked, watched[i]);
    }
    sigprocmask(SIG_UNBLOCK, &unblocked, NULL);
}
