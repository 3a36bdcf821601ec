#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/range_set.h"
#include "util/table.h"

#include <cmocka.h>

#define NUMBERS 256

static void expect_members(const struct range_set *set, const bool *members)
{
    bool found[NUMBERS] = {0};

    vector_for_each (range, set) {
        assert_true(range->start < range->end);
        assert_true(range == set->items || range[-1].end < range->start);
        memset(found + range->start, true, range->end - range->start);
    }
    assert_memory_equal(found, members, sizeof(found));
}

static void it_agrees_with_a_plain_array(void **state)
{
    (void)state;
    for (uint64_t round = 1; round < 100; round++) {
        struct range_set set = {0};
        bool members[NUMBERS] = {0};

        for (uint64_t step = 0; step < 60; step++) {
            uint64_t dice = hash_number(hash_number(round << 8 | step)), fresh = 0;
            uint64_t start = dice % (NUMBERS - 40),
                     end = start + (dice >> 16) % (step % 8 ? 5 : 40);

            for (uint64_t i = start; i < end; i++) {
                fresh += !members[i];
                members[i] = true;
            }
            assert_int_equal(range_set_add(&set, start, end), fresh);
            expect_members(&set, members);
        }
        vector_free(&set);
    }
}

static void a_copy_replaces_and_stands_alone(void **state)
{
    (void)state;
    struct range_set set = {0}, copy = {0};

    range_set_add(&copy, 100, 200);
    range_set_copy(&copy, &set);
    assert_int_equal(copy.count, 0);
    range_set_add(&set, 0, 10);
    range_set_copy(&copy, &set);
    assert_int_equal(range_set_add(&copy, 5, 150), 140);
    assert_int_equal(range_set_add(&set, 5, 20), 10);
    vector_free(&set);
    vector_free(&copy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_a_plain_array),
        cmocka_unit_test(a_copy_replaces_and_stands_alone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
