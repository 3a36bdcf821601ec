#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "event/call_text.h"
#include "policy/policy.h"

#include <cmocka.h>

static void expect(const struct call_event *call, const char *wanted)
{
    char *text = call_arguments_text(call);

    assert_string_equal(text, wanted);
    free(text);
}

static void mbind_names_its_mode_and_flags(void **state)
{
    (void)state;
    struct call_event call = {
        .call = CALL_MBIND,
        .args = {0x7000, 4096, MODE_BIND | MODE_STATIC_NODES, 0x10, 64, MBIND_MOVE | 0x41},
        .masks[0].bits.words = {0x16},
    };

    expect(&call, "0x7000, 4096, MPOL_BIND|MPOL_F_STATIC_NODES, {1-2,4}, 64, "
                  "MPOL_MF_STRICT|MPOL_MF_MOVE|0x40");
}

static void a_mask_is_shown_as_far_as_it_was_meant(void **state)
{
    (void)state;
    struct call_event call = {
        .call = CALL_SET_MEMPOLICY,
        .args = {MODE_INTERLEAVE, 0x10, 4},
        .masks[0].bits.words = {0xfc},
    };

    expect(&call, "MPOL_INTERLEAVE, {2-3}, 4");
    call.masks[0].flags = MASK_SURPLUS_SET;
    expect(&call, "MPOL_INTERLEAVE, {2-3,...}, 4");
    call.masks[0].flags = MASK_UNREADABLE;
    expect(&call, "MPOL_INTERLEAVE, 0x10, 4");
    expect(&(struct call_event){.call = CALL_SET_MEMPOLICY, .args = {99}}, "99, NULL, 0");
}

static void a_query_shows_its_answer_only_if_it_succeeded(void **state)
{
    (void)state;
    struct call_event call = {
        .call = CALL_GET_MEMPOLICY,
        .flags = CALL_MODE_READ,
        .args = {0x10, 0x20, 64, 0x7000, GET_ADDR},
        .mode_out = MODE_BIND,
        .masks[0].bits.words = {4},
    };

    expect(&call, "[MPOL_BIND], {2}, 64, 0x7000, MPOL_F_ADDR");
    call.args[4] |= GET_NODE;
    expect(&call, "[2], {2}, 64, 0x7000, MPOL_F_NODE|MPOL_F_ADDR");
    call.result = -EFAULT;
    expect(&call, "0x10, 0x20, 64, 0x7000, MPOL_F_NODE|MPOL_F_ADDR");
}

static void moves_show_their_targets(void **state)
{
    (void)state;
    expect(&(struct call_event){.call = CALL_MOVE_PAGES,
                                .args = {0, 256, 0x10, 0x20, 0x30, 2},
                                .node_count = 2,
                                .nodes = {3, 1}},
           "0, 256, 0x10, [3,1,...], 0x30, MPOL_MF_MOVE");
    expect(&(struct call_event){.call = CALL_MIGRATE_PAGES,
                                .args = {412, 64, 0x10, 0x20},
                                .masks = {{.bits.words = {1}}, {.bits.words = {8}}}},
           "412, 64, {0}, {3}");
    expect(&(struct call_event){.call = CALL_HOME_NODE, .args = {0x7000, 4096, 1}},
           "0x7000, 4096, 1, 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mbind_names_its_mode_and_flags),
        cmocka_unit_test(a_mask_is_shown_as_far_as_it_was_meant),
        cmocka_unit_test(a_query_shows_its_answer_only_if_it_succeeded),
        cmocka_unit_test(moves_show_their_targets),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
