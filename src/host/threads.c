#include "host/threads.h"

#include <signal.h>
#include <string.h>

int thread_start(pthread_t *thread, void *(*run)(void *), void *context, struct failure *failure)
{
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(thread, NULL, run, context);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return fail(failure, "cannot start a thread: %s; raise the limit on tasks",
                    strerror(error));
    return 0;
}
