#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "util/printable.h"

#include <cmocka.h>

static void expect(char *text, const char *wanted)
{
    assert_string_equal(text, wanted);
    free(text);
}

static void ordinary_text_is_unchanged(void **state)
{
    (void)state;
    const char *text = "caf\xc3\xa9 \xe6\x97\xa5 \xf0\x9f\x98\x80";

    expect(printable(text), text);
    expect(valid_utf8(text), text);
    assert_int_equal(printable_width(text), 10);
}

static void controls_become_escapes(void **state)
{
    (void)state;
    expect(printable("a\x1b[2J\n\r\t\x7f"), "a\\x1b[2J\\x0a\\x0d\\x09\\x7f");
    expect(printable("\xc2\x9b"), "\\u009b");
    expect(printable("\xe2\x80\xae\xe2\x80\xac\xe2\x80\x8f"), "\\u202e\\u202c\\u200f");
    expect(printable("\xf3\xa0\x80\x81"), "\\U000e0001");
}

static void invalid_utf8_is_replaced_byte_by_byte(void **state)
{
    (void)state;
    expect(printable("\x9b\xff"), "\\x9b\\xff");
    expect(printable("overlong \xc0\xaf"), "overlong \\xc0\\xaf");
    expect(printable("surrogate \xed\xa0\x80"), "surrogate \\xed\\xa0\\x80");
    expect(printable("too high \xf4\x90\x80\x80"), "too high \\xf4\\x90\\x80\\x80");
    expect(valid_utf8("cut \xe6\x97"), "cut \xef\xbf\xbd\xef\xbf\xbd");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ordinary_text_is_unchanged),
        cmocka_unit_test(controls_become_escapes),
        cmocka_unit_test(invalid_utf8_is_replaced_byte_by_byte),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
