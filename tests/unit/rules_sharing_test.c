/* Rules, and pages that several processes hold. */
#include "rules_fixture.h"
#include "util/table.h"

#define FAMILY 6
#define MAPPINGS 4
#define MAPPING_PAGES 64

TEST(forked_children_do_not_repeat_their_parents_breach)
{
    use("{name: db, nodes: 1}");
    struct script_thread parent = app();

    write_mib(&parent, 4, 0);
    struct script_thread brief = script_fork(&parent);

    script_fork(&parent);
    script_exit(&brief);
    assert_int_equal(expect_breach(4)->process.pid, parent.pid);
    assert_int_equal(expect_rule(0, RULE_FAILED, 4, 4)->processes_matched, 3);
}

TEST(a_child_answers_for_what_it_inherits_from_a_parent_without_its_rule)
{
    use("{name: db, match: {comm: worker}, nodes: 1}");
    struct script_thread parent = app();

    write_mib(&parent, 4, 0);
    struct script_thread child = script_fork(&parent);

    child.comm = "worker";
    script_announce(&child);
    assert_int_equal(expect_breach(4)->process.pid, child.pid);
}

static void share_segment(const struct script_thread *first, const struct script_thread *second)
{
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/pool", false);
    struct script_mapping one = script_mmap_object(first, object, FOUR_MIB, VMA_SHARED);
    struct script_mapping two = script_mmap_object(second, object, FOUR_MIB, VMA_SHARED);

    script_fill(first, &one, 0);
    script_pages(second, &two, (struct script_pages){PAGES_MAPPED, .node = 0});
}

TEST(a_shared_segment_counts_once_under_one_rule_or_two)
{
    struct script_thread first = app(), second = script_run(&script, "/bin/other");

    share_segment(&first, &second);
    use("{name: both, nodes: 1}");
    expect_breach(4);
    assert_int_equal(expect_rule(0, RULE_FAILED, 4, 4)->processes_failed, 2);
    use("{name: one, match: {comm: app}, nodes: 1}, {name: two, nodes: 2}");
    expect_finding_count(2);
    assert_int_equal(node_bytes_total(&report.misplaced), 4 * MIB);
    use("{name: one, match: {comm: app}, nodes: 1, tolerance: 1M},"
        "{name: two, nodes: 2, tolerance: 1M}");
    expect_finding_count(2);
    assert_int_equal(node_bytes_total(&report.misplaced), 4 * MIB);
}

TEST(one_process_cannot_tolerate_shared_pages_for_another)
{
    use("{name: db, nodes: 1, tolerance: 50%}");
    struct script_thread large = app(), small = app();

    share_segment(&large, &small);
    write_mib(&large, 8, 1);
    script_exit(&large);
    assert_int_equal(expect_breach(4)->process.pid, small.pid);
}

struct family {
    struct script_thread members[FAMILY]; /* without an id once they have exited */
    struct script_mapping mappings[MAPPINGS];
};

static void live_one_step(struct family *family, uint64_t dice)
{
    struct script_thread *one = &family->members[dice % FAMILY];
    const struct script_thread *other = &family->members[(dice >> 8) % FAMILY];
    uint64_t first = (dice >> 16) % MAPPING_PAGES,
             count = 1 + (dice >> 24) % (MAPPING_PAGES - first);

    if (!one->id && other->id) {
        *one = script_fork(other);
    } else if (one->id && (dice >> 32) % 4) {
        script_drop(one, EVENT_UNMAP, &family->mappings[(dice >> 40) % MAPPINGS], first, count);
    } else if (one->id) {
        script_exit(one);
        one->id = 0;
    }
}

TEST(each_page_counts_once_however_a_family_forks_unmaps_and_exits)
{
    const uint64_t mapping_bytes = MAPPING_PAGES << SCRIPT_PAGE_SHIFT;

    for (uint64_t round = 0; round < 60; round++) {
        begin_trace(NULL);
        relay.is_excused = true;
        use("{name: db, nodes: 1}");
        struct family family = {.members = {app()}};
        struct script_thread *founder = family.members;

        for (int i = 0; i < MAPPINGS; i++) {
            struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false);

            family.mappings[i] =
                i % 2 ? script_mmap_object(founder, object, MAPPING_PAGES, VMA_SHARED)
                      : script_mmap(founder, MAPPING_PAGES);
            (i % 2 ? script_fill : script_write)(founder, &family.mappings[i], 0);
            if (i >= 2)
                script_mbind(founder, &family.mappings[i], MODE_BIND, NODE(2), 0);
        }
        for (uint64_t step = 0; step < 60; step++) {
            live_one_step(&family, hash_number(hash_number(round << 8 | step)));
            take_report();
            uint64_t against_policy = 0;

            vector_for_each (finding, &report.findings)
                against_policy += finding->cause == CAUSE_RULE ? 0 : finding->bytes;
            assert_int_equal(against_policy, 2 * mapping_bytes);
            assert_int_equal(node_bytes_total(&report.total), MAPPINGS * mapping_bytes);
            assert_int_equal(node_bytes_total(&report.misplaced), MAPPINGS * mapping_bytes);
            expect_rule(0, RULE_FAILED, 1, 1);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(forked_children_do_not_repeat_their_parents_breach),
        TRACE_TEST(a_child_answers_for_what_it_inherits_from_a_parent_without_its_rule),
        TRACE_TEST(a_shared_segment_counts_once_under_one_rule_or_two),
        TRACE_TEST(one_process_cannot_tolerate_shared_pages_for_another),
        TRACE_TEST(each_page_counts_once_however_a_family_forks_unmaps_and_exits),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
