/* Clocks, in nanoseconds. */
#ifndef NUMATRACE_UTIL_CLOCK_H
#define NUMATRACE_UTIL_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NANOSECONDS_PER_SECOND UINT64_C(1000000000)
#define NANOSECONDS_PER_MILLISECOND (NANOSECONDS_PER_SECOND / 1000)

static inline uint64_t clock_time(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* The clock that BPF's timestamps come from. */
static inline uint64_t monotonic_time(void)
{
    return clock_time(CLOCK_MONOTONIC);
}

#endif
