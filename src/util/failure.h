/* An error for the user: one line that gives the cause and the remedy. */
#ifndef NUMATRACE_UTIL_FAILURE_H
#define NUMATRACE_UTIL_FAILURE_H

struct failure {
    char text[512];
};

/* Fills in `failure` and returns -1, so that callers can write `return fail(...)`. */
int fail(struct failure *failure, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
