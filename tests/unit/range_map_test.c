#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/range_map.h"
#include "util/table.h"

#include <cmocka.h>

#define CELLS 64

struct cell {
    uint64_t label;
    uint64_t offset;
};

static void expect_cells(const struct range_map *map, const struct cell *cells)
{
    for (uint64_t address = 0; address < CELLS; address++) {
        const struct labelled_range *range = range_map_find(map, address);

        assert_int_equal(range ? range->label : 0, cells[address].label);
        if (range)
            assert_int_equal(range->offset + address - range->start, cells[address].offset);
    }
}

static void it_agrees_with_a_plain_array(void **state)
{
    (void)state;
    struct range_map map = {0};
    struct cell cells[CELLS] = {0};

    for (uint64_t step = 1; step < 3000; step++) {
        uint64_t dice = hash_number(step);
        uint64_t start = dice % 48, length = (dice >> 8) % 17, to = (dice >> 16) % 48;

        if (step % 3 == 0) {
            range_map_clear(&map, start, start + length);
            memset(cells + start, 0, length * sizeof(*cells));
        } else if (step % 3 == 1) {
            range_map_set(&map, (struct labelled_range){start, start + length, step, 100});
            for (uint64_t i = 0; i < length; i++)
                cells[start + i] = (struct cell){step, 100 + i};
        } else if (start + length <= to || to + length <= start) {
            range_map_repeat(&map, start, to, length);
            memcpy(cells + to, cells + start, length * sizeof(*cells));
        }
        expect_cells(&map, cells);
    }
    struct range_map copy = range_map_copy(&map);

    range_map_clear(&map, 0, CELLS);
    assert_int_equal(map.count, 0);
    expect_cells(&copy, cells);
    vector_free(&map);
    vector_free(&copy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_a_plain_array),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
