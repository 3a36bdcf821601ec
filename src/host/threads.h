/* Threads that leave signals to the one that started them. */
#ifndef NUMATRACE_HOST_THREADS_H
#define NUMATRACE_HOST_THREADS_H

#include <pthread.h>

#include "util/failure.h"

int thread_start(pthread_t *thread, void *(*run)(void *), void *context, struct failure *failure);

#endif
