/* What the engine's tests share. */
#ifndef NUMATRACE_TESTS_POLICY_FIXTURE_H
#define NUMATRACE_TESTS_POLICY_FIXTURE_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "policy/calls.h"
#include "policy/placement.h"

#include <cmocka.h>

#define PAGE UINT64_C(4096)
#define HUGE_PAGE (PAGE << 9)
#define TEST(name) static void name(void **state __attribute__((unused)))

/* Reads "0-1,3" without the code under test. */
static inline struct nodemask nodes(const char *list)
{
    struct nodemask mask = {0};

    for (char *rest = (char *)list; *rest; rest += *rest == ',') {
        long first = strtol(rest, &rest, 10);
        long last = *rest == '-' ? strtol(rest + 1, &rest, 10) : first;

        for (long node = first; node <= last; node++)
            mask.words[node / 64] |= UINT64_C(1) << (node % 64);
    }
    return mask;
}

/* A pointer to a mask that lasts to the end of the enclosing block. */
#define NODES(list) ((const struct nodemask[]){nodes(list)})

#define assert_nodes(mask, list) \
    assert_string_equal(nodemask_format((const struct nodemask[]){mask}, (char[256]){0}, 256), list)
#define assert_policy(policy, text) \
    assert_string_equal(policy_format(&(policy), (char[256]){0}, 256), text)

#define assert_refused(outcome, errno_value, check)       \
    do {                                                  \
        const struct call_outcome refused_ = (outcome);   \
        assert_int_equal(refused_.error, errno_value);    \
        assert_int_equal(refused_.refusal, check);        \
        assert_true(*refused_.reason &&*refused_.remedy); \
    } while (0)

/* Linux 6.12 with nodes 0 to count - 1, all alike. */
static inline struct machine new_kernel(int count)
{
    struct machine machine = {
        .dialect = {true, true, true, false},
        .page_shift = 12,
        .pmd_order = 9,
        .max_nodes = 1024,
        .node_id_count = count,
    };

    for (int node = 0; node < count; node++)
        nodemask_add(&machine.online, node);
    machine.with_memory = machine.with_cpus = machine.online;
    return machine;
}

/* Linux 6.1. */
static inline struct machine old_kernel(int count)
{
    struct machine machine = new_kernel(count);

    machine.dialect = (struct kernel_dialect){0};
    return machine;
}

static inline struct caller caller_in(const char *cpuset)
{
    return (struct caller){.allowed = nodes(cpuset), .policy = POLICY_DEFAULT};
}

static inline struct user_mask mask_of(const char *list, uint64_t maxnode)
{
    return (struct user_mask){.maxnode = maxnode, .bits = nodes(list)};
}

static inline struct policy policy_of(int mode, const char *list)
{
    return (struct policy){.mode = (uint16_t)mode, .home_node = NO_NODE, .nodes = nodes(list)};
}

#endif
