#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "symbols/unwind.h"

#include <cmocka.h>

#define SP 0x7000

static struct stack_event stack_of(const uint64_t *words, size_t count)
{
    struct stack_event stack = {.sp = SP, .length = count * sizeof(*words)};

    memcpy(stack.bytes, words, stack.length);
    return stack;
}

static void an_arm64_leaf_returns_through_its_link_register_once(void **state)
{
    (void)state;
    const struct unwind_rule leaf = {.base = CFA_FROM_SP};
    struct stack_event stack = {.sp = SP};
    struct frame frame = {.pc = 0x100, .sp = SP, .lr = 0x002a000000004000};

    assert_true(unwind_step(&leaf, &stack, &frame));
    assert_int_equal(frame.pc, 0x4000);
    assert_false(unwind_step(&leaf, &stack, &frame));
}

static void without_tables_the_frame_pointer_is_followed(void **state)
{
    (void)state;
    const struct unwind_rule none = unwind_rule_at(NULL, EM_X86_64, 0x100);
    struct stack_event stack = stack_of((uint64_t[]){0, SP + 24, 0x4000, SP + 8, 0x5000}, 5);
    struct frame frame = {.sp = SP, .fp = SP + 8};

    assert_true(unwind_step(&none, &stack, &frame));
    assert_int_equal(frame.pc, 0x4000);
    assert_true(unwind_step(&none, &stack, &frame));
    assert_int_equal(frame.pc, 0x5000);
    /* The chain now points back down the stack. */
    assert_false(unwind_step(&none, &stack, &frame));
}

static void nothing_is_read_beyond_the_copy(void **state)
{
    (void)state;
    struct unwind_rule rule = {CFA_FROM_SP, true, .cfa_offset = 17, .pc_offset = -8};
    struct stack_event stack = stack_of((uint64_t[]){1, 0x4000}, 2);
    struct frame frame = {.sp = SP};

    assert_false(unwind_step(&rule, &stack, &frame));
    rule.cfa_offset = 0;
    assert_false(unwind_step(&rule, &stack, &frame));
    rule.cfa_offset = 16;
    assert_true(unwind_step(&rule, &stack, &frame));
    assert_int_equal(frame.pc, 0x4000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_arm64_leaf_returns_through_its_link_register_once),
        cmocka_unit_test(without_tables_the_frame_pointer_is_followed),
        cmocka_unit_test(nothing_is_read_beyond_the_copy),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
