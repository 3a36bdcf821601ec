#include <fcntl.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#include "live/feed.h"
#include "serve/listener.h"
#include "serve/replies.h"

#include <cmocka.h>

static void addresses_are_parsed(void **state)
{
    static const struct {
        const char *text;
        bool loopback;
    } cases[] = {
        {"127.0.0.1:9947", true},  {"127.8.0.1:9947", true}, {"LocalHost:9947", true},
        {"[::1]:9947", true},      {"0.0.0.0:9947", false},  {"[::]:9947", false},
        {"192.0.2.1:9947", false}, {":9947", false},
    };
    union socket_address address;
    struct failure failure;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_int_equal(socket_address_parse(cases[i].text, &address, &failure), 0);
        assert_int_equal(ntohs(address.v4.sin_port), 9947);
        assert_int_equal(socket_address_is_loopback(&address), cases[i].loopback);
    }
}

static void other_spellings_are_refused(void **state)
{
    static const char *const cases[] = {
        "",
        "9947",
        ":",
        "::9947",
        ":65536",
        "127.0.0.1",
        "127.0.0.1:",
        "::1:9947",
        "[::1]",
        "[]:1",
        "[:1",
        "host.example:9947",
        "[::1]9",
        "127.0.0.1:-1",
        "127.0.0.1:65536",
        "127.0.0.1:9x",
        "http://127.0.0.1:9947",
    };
    union socket_address address;
    struct failure failure;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(socket_address_parse(cases[i], &address, &failure), -1);
}

static void a_bare_port_is_shown_both_forms(void **state)
{
    union socket_address address;
    struct failure failure;

    (void)state;
    assert_int_equal(socket_address_parse("9100", &address, &failure), -1);
    assert_non_null(strstr(failure.text, "127.0.0.1:9100 for this machine alone, or :9100 for"));
}

static int open_at(struct listener *listener, const char *text)
{
    union socket_address address;
    struct failure failure;

    assert_int_equal(socket_address_parse(text, &address, &failure), 0);
    return listener_open(listener, address, &failure);
}

static void no_host_means_both_families(void **state)
{
    struct listener every, other;

    (void)state;
    /* In a network of its own, nothing outside can reach the socket. */
    if (unshare(CLONE_NEWNET) < 0)
        skip();
    int setting = open("/proc/sys/net/ipv6/bindv6only", O_WRONLY | O_CLOEXEC);

    if (setting < 0)
        skip();
    assert_int_equal(write(setting, "1", 1), 1);
    close(setting);
    assert_int_equal(open_at(&every, ":9947"), 0);
    assert_string_equal(every.name, "[::]:9947");
    assert_false(every.on_loopback);
    assert_int_equal(open_at(&other, "0.0.0.0:9947"), -1);
    close(every.fd);

    /* With the port taken for IPv6 alone, it does not settle for IPv4. */
    assert_int_equal(open_at(&other, "[::]:9947"), 0);
    assert_int_equal(open_at(&every, ":9947"), -1);
    close(other.fd);
}

static void only_loopback_host_names_count(void **state)
{
    (void)state;
    assert_true(host_is_loopback("localhost"));
    assert_true(host_is_loopback("127.0.0.1:80"));
    assert_true(host_is_loopback("[::1]"));
    assert_false(host_is_loopback("localhost.example:9947"));
    assert_false(host_is_loopback("127.0.0.1.example"));
    assert_false(host_is_loopback(""));
    assert_false(host_is_loopback(":9947"));
    assert_false(host_is_loopback("[]:9947"));
}

static void a_costly_report_is_kept_longer(void **state)
{
    struct report_age age = {0};

    (void)state;
    assert_true(report_is_stale(&age, 1, 100));
    report_age_restart(&age, 1000, 50);
    assert_false(report_is_stale(&age, 1099, 100));
    assert_true(report_is_stale(&age, 1100, 100));
    report_age_restart(&age, 1000, 70);
    assert_false(report_is_stale(&age, 1499, 100));
    assert_true(report_is_stale(&age, 1500, 100));
}

static void gzip_is_sent_only_where_it_is_accepted(void **state)
{
    static const char *const yes[] = {"gzip", "GZip", "br, gzip;q=0.1", "deflate,gzip , br;q=0"};
    static const char *const no[] = {NULL,     "", "identity", "gzip;q=0", "gzip; q=0.0, br",
                                     "gzipped"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(yes); i++)
        assert_true(accepts_gzip(yes[i]));
    for (size_t i = 0; i < ARRAY_SIZE(no); i++)
        assert_false(accepts_gzip(no[i]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_are_parsed),
        cmocka_unit_test(other_spellings_are_refused),
        cmocka_unit_test(a_bare_port_is_shown_both_forms),
        cmocka_unit_test(no_host_means_both_families),
        cmocka_unit_test(only_loopback_host_names_count),
        cmocka_unit_test(a_costly_report_is_kept_longer),
        cmocka_unit_test(gzip_is_sent_only_where_it_is_accepted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
