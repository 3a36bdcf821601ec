#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/table.h"

#include <cmocka.h>

#define ITEMS 300

static void churn(uint64_t (*hash)(uint64_t))
{
    struct table table = {0};
    uint64_t keys[ITEMS];
    bool present[ITEMS] = {0};

    for (uint64_t i = 0; i < ITEMS; i++)
        keys[i] = i;
    for (uint64_t step = 1; step < 2000; step++) {
        uint64_t key = hash_number(hash_number(step)) % ITEMS, expected = 0, visited = 0;

        /* Removing what is absent must do nothing. */
        table_remove(&table, hash(key), &keys[key]);
        present[key] = !present[key];
        if (present[key])
            table_add(&table, hash(key), &keys[key]);
        for (uint64_t i = 0; i < ITEMS; i++) {
            assert_ptr_equal(table_find(&table, hash(i), &i, sizeof(i)),
                             present[i] ? &keys[i] : NULL);
            expected += present[i];
        }
        table_for_each (uint64_t, item, &table)
            visited += present[*item];
        assert_int_equal(visited, expected);
        assert_int_equal(table.count, expected);
    }
    table_free(&table);
    assert_null(table_find(&table, hash(0), NULL, 0));
}

static void it_agrees_with_a_plain_array(void **state)
{
    (void)state;
    churn(hash_number);
}

/* Few hashes, all near the last slot, so that every chain wraps around. */
static uint64_t poor_hash(uint64_t key)
{
    return UINT64_MAX - key % 7;
}

static void collisions_lose_nothing(void **state)
{
    (void)state;
    churn(poor_hash);
}

static void every_byte_and_the_length_affect_a_hash(void **state)
{
    (void)state;
    char bytes[19] = {0};
    uint64_t of_zeros = hash_bytes(bytes, sizeof(bytes));

    for (size_t i = 0; i < sizeof(bytes); i++) {
        assert_int_not_equal(hash_bytes(bytes, i), of_zeros);
        bytes[i] = 1;
        assert_int_not_equal(hash_bytes(bytes, sizeof(bytes)), of_zeros);
        bytes[i] = 0;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_a_plain_array),
        cmocka_unit_test(collisions_lose_nothing),
        cmocka_unit_test(every_byte_and_the_length_affect_a_hash),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
