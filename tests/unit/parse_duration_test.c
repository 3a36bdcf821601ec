#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "util/memory.h"
#include "util/parse_duration.h"

#include <cmocka.h>

static void spellings(void **state)
{
    static const struct {
        const char *text;
        uint64_t milliseconds; /* 0 if it is refused */
    } cases[] = {
        {"30", 30000},      {"30S", 30000},    {"500ms", 500},   {" 1.5 min ", 90000},
        {"1h30m", 5400000}, {"2d", 172800000}, {"", 0},          {"0s", 0},
        {"-1", 0},          {"1h30", 0},       {"1 2", 0},       {"1e3", 0},
        {"inf", 0},         {"5 weeks", 0},    {"99999999d", 0},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        uint64_t nanoseconds = 0;

        assert_int_equal(parse_duration(cases[i].text, &nanoseconds), cases[i].milliseconds != 0);
        assert_int_equal(nanoseconds, cases[i].milliseconds * 1000000);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(spellings)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
