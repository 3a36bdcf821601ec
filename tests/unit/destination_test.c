#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/destination.h"

#include <cmocka.h>

static char path[64];
static struct destination destination;
static struct failure failure;

static int set_up(void **state)
{
    (void)state;
    snprintf(path, sizeof(path), "/tmp/numatrace-destination-XXXXXX");
    int fd = mkstemp(path);

    assert_int_equal(write(fd, "earlier report", 14), 14);
    return close(fd);
}

static int tear_down(void **state)
{
    (void)state;
    unlink(path);
    return 0;
}

static off_t size_of_file(void)
{
    struct stat file;

    return stat(path, &file) == 0 ? file.st_size : -1;
}

static void a_file_is_replaced_only_once_begun(void **state)
{
    (void)state;
    assert_int_equal(destination_open(&destination, path, &failure), 0);
    assert_int_equal(destination_close(&destination, &failure), 0);
    assert_int_equal(size_of_file(), 14);

    assert_int_equal(destination_open(&destination, path, &failure), 0);
    destination_begin(&destination);
    fputs("new", destination.stream);
    assert_int_equal(destination_close(&destination, &failure), 0);
    assert_int_equal(size_of_file(), 3);
}

static void a_new_file_that_was_never_begun_is_removed(void **state)
{
    (void)state;
    unlink(path);
    assert_int_equal(destination_open(&destination, path, &failure), 0);
    assert_int_equal(size_of_file(), 0);
    assert_int_equal(destination_close(&destination, &failure), 0);
    assert_int_equal(size_of_file(), -1);
}

static void a_failed_write_fails_the_close(void **state)
{
    (void)state;
    assert_int_equal(destination_open(&destination, "/dev/full", &failure), 0);
    destination_begin(&destination);
    fputs("report", destination.stream);
    assert_int_equal(destination_close(&destination, &failure), -1);
    assert_non_null(strstr(failure.text, "/dev/full: No space left"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_file_is_replaced_only_once_begun, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_new_file_that_was_never_begun_is_removed, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_failed_write_fails_the_close, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
