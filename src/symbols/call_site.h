/* A place in a traced program. */
#ifndef NUMATRACE_SYMBOLS_CALL_SITE_H
#define NUMATRACE_SYMBOLS_CALL_SITE_H

#include <stddef.h>
#include <stdint.h>

/* The strings come from the traced program's files, and are untrusted. */
struct call_site {
    const char *module;
    uint64_t offset;      /* as addr2line takes it */
    const char *function; /* NULL without symbols */
    const char *file;     /* NULL without line information */
    unsigned line;
};

/* Looks up the number in a site_event. Gives NULL for 0; a site lives as long as its source. */
struct site_source {
    const struct call_site *(*look_up)(void *context, uint32_t site);
    void *context;
};

static inline const struct call_site *no_call_site(void *context, uint32_t number)
{
    (void)context;
    (void)number;
    return NULL;
}

#define NO_SITES ((struct site_source){no_call_site, NULL})

#endif
