/* Turns the stacks of traced programs into call sites. */
#ifndef NUMATRACE_SYMBOLS_SYMBOLS_H
#define NUMATRACE_SYMBOLS_SYMBOLS_H

#include "event.h"
#include "symbols/call_site.h"

struct symbols;

struct symbols *symbols_new(void);
void symbols_free(struct symbols *symbols);

/* Takes every event, in order, to follow which code is mapped where. */
void symbols_observe(struct symbols *symbols, const struct event *event);

/* The number of the innermost frame outside libc, libnuma and their like; 0 if there is none. */
uint32_t symbols_site_of(struct symbols *symbols, const struct stack_event *stack);

/* The same, but samples may make only so many new sites that calls and touches never lack one. */
uint32_t symbols_site_of_sample(struct symbols *symbols, const struct stack_event *stack);

/* Reads debug information only when a site is looked up. */
struct site_source symbols_source(struct symbols *symbols);

/* For now and then: a recording looks up every site, and would keep all that it has read. */
void symbols_shed_debug_info(struct symbols *symbols, uint64_t now);

#endif
