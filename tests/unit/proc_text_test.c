#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "proc/text.h"

#include <cmocka.h>

static void policies_as_the_kernel_spells_them(void **state)
{
    static const struct {
        const char *line;
        enum policy_mode mode;
        uint16_t flags;
        uint64_t nodes;
    } cases[] = {
        {"1000 default", MODE_DEFAULT, 0, 0},
        {"1000 local heap", MODE_LOCAL, 0, 0},
        {"1000 prefer:1", MODE_PREFERRED, 0, 2},
        {"1000 prefer (many):0,2 stack", MODE_PREFERRED_MANY, 0, 5},
        {"1000 weighted interleave=relative:1-3", MODE_WEIGHTED_INTERLEAVE, MODE_RELATIVE_NODES,
         14},
        {"1000 bind=static|balancing:2", MODE_BIND, MODE_STATIC_NODES | MODE_NUMA_BALANCING, 4},
    };
    struct numa_maps_line line;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_true(parse_numa_maps_line(cases[i].line, &line));
        assert_false(line.policy_is_unclear);
        assert_int_equal(line.policy.mode, cases[i].mode);
        assert_int_equal(line.policy.flags, cases[i].flags);
        assert_int_equal(line.policy.nodes.words[0], cases[i].nodes);
    }
}

static void a_cut_or_unknown_policy_is_unclear_and_keeps_its_counts(void **state)
{
    static const char *const lines[] = {
        "1000 bind:0-1,3,5,7,9,11,13,15,17,19,21,23,25,27,29,31,33,35,37,39,4 N1=2 "
        "kernelpagesize_kB=4",
        "1000 tiered spread:0-1 N1=2 kernelpagesize_kB=4",
    };
    struct numa_maps_line line;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        assert_true(parse_numa_maps_line(lines[i], &line));
        assert_true(line.policy_is_unclear);
        assert_int_equal(line.policy.mode, MODE_DEFAULT);
        assert_int_equal(node_bytes_on(&line.bytes, 1), 8192);
        vector_free(&line.bytes);
    }
}

static void huge_pages_and_a_name_that_poses_as_a_field(void **state)
{
    struct numa_maps_line line;

    (void)state;
    assert_true(parse_numa_maps_line(
        "1000 default file=/a\\040N3\\0759 huge anon=1 N0=1 N70=2 kernelpagesize_kB=2048", &line));
    assert_true(line.is_hugetlb);
    assert_int_equal(line.anonymous_bytes, 2 << 20);
    assert_int_equal(node_bytes_on(&line.bytes, 70), 4 << 20);
    assert_int_equal(node_bytes_total(&line.bytes), 6 << 20);
    vector_free(&line.bytes);
    assert_false(parse_numa_maps_line("1000 default N1024=1 kernelpagesize_kB=4", &line));
    assert_false(parse_numa_maps_line("1000 default N0=1", &line));
}

static void a_deleted_file_with_a_newline_in_its_name(void **state)
{
    struct maps_line line;

    (void)state;
    assert_true(parse_maps_line("1000-3000 rw-s 00004000 fe:01 77   /a b\\012c (deleted)", &line));
    assert_true(line.shared && line.writable && !line.executable);
    assert_int_equal(line.offset, 0x4000);
    assert_int_equal(line.device, 0xfe00001);
    char *path = path_of_maps_name(line.name);

    assert_string_equal(path, "/a b\nc");
    free(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(policies_as_the_kernel_spells_them),
        cmocka_unit_test(a_cut_or_unknown_policy_is_unclear_and_keeps_its_counts),
        cmocka_unit_test(huge_pages_and_a_name_that_poses_as_a_field),
        cmocka_unit_test(a_deleted_file_with_a_newline_in_its_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
