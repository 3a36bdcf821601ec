#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/memory.h"
#include "util/parse_size.h"

#include <cmocka.h>

static void every_spelling_gives_the_same_size(void **state)
{
    (void)state;
    const char *spellings[] = {"16777216", "16777216B", "16384k", "16M", "16mb", "16 MiB", "16Mi"};

    for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
        uint64_t bytes = 0;

        assert_true(parse_size(spellings[i], &bytes));
        assert_int_equal(bytes, 16 << 20);
    }
}

static void nonsense_and_overflow_are_refused(void **state)
{
    (void)state;
    const char *bad[] = {
        "", "M", "-1", "1.5M", "1X", "1MM", "0x10", "16777216T", "99999999999999999999"};
    uint64_t bytes;

    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(parse_size(bad[i], &bytes));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_size),
        cmocka_unit_test(nonsense_and_overflow_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
