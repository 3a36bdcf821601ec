/* Batches of an interleave are taken many pages at once, and one odd page among them must show. */
#include "analysis_fixture.h"
#include "model/leaf.h"

#define PAGES (2 * LEAF_PAGES + 77)

/* At the start, the middle and the end of a batch, and far into the mapping. */
static const uint64_t odd_places[] = {1, 128, 300, 383, LEAF_PAGES + 41, PAGES - 1};
static const uint64_t node_sets[] = {NODE(2) | NODE(3), NODE(1) | NODE(2) | NODE(3)};

static struct script_thread thread;
static struct script_mapping mapping;
static uint64_t nodes, odd_page;

static uint64_t page_at(uint64_t place)
{
    return (mapping.vma.start >> SCRIPT_PAGE_SHIFT) + place;
}

static void put_odd_page_on_node_0(void *context, const struct event *event)
{
    struct pages_event batch;

    memcpy(&batch, event, event->size);
    for (size_t i = 0; i < batch.run_count; i++)
        if (batch.runs[i].page == odd_page)
            batch.runs[i].node = 0;
    take_event(context, &batch.head);
}

static void begin_interleave(enum hook_set hooks, uint64_t over)
{
    begin_trace_with(hooks);
    nodes = over;
    thread = script_run(&script, "/bin/app");
    thread.cpu_node = 1;
    mapping = script_mmap(&thread, PAGES);
    script_mbind(&thread, &mapping, MODE_INTERLEAVE, nodes, 0);
    script.sink.take = put_odd_page_on_node_0;
    odd_page = 0;
}

static void tell(enum pages_what what, uint64_t first, uint64_t count)
{
    script_pages(&thread, &mapping,
                 (struct script_pages){what, .first = first, .count = count, .in_turn = nodes,
                                       .flags = RUN_ANONYMOUS});
}

/* Returns how many pages are on the thread's node. */
static uint64_t expect_every_page(void)
{
    const struct nodemask turns = {{nodes}};
    uint64_t local = 0;

    for (uint64_t place = 0; place < PAGES; place++) {
        uint64_t turn = (mapping.vma.pgoff + place) % nodemask_count(&turns);
        uint64_t page = page_at(place), end = page + 1;
        int node = page == odd_page ? 0 : nodemask_nth(&turns, (int)turn);

        assert_int_equal(analysis_node_of(analysis, thread.space, page, &end), node);
        local += node == thread.cpu_node;
    }
    take_report();
    assert_int_equal(node_bytes_total(&report.total), PAGES << SCRIPT_PAGE_SHIFT);
    return local;
}

TEST(a_fault_on_another_node_shows_wherever_it_is_in_its_batch)
{
    for (size_t set = 0; set < ARRAY_SIZE(node_sets); set++)
        for (size_t i = 0; i < ARRAY_SIZE(odd_places); i++) {
            begin_interleave(HOOKS_FENTRY, node_sets[set]);
            odd_page = page_at(odd_places[i]);
            tell(PAGES_NEW, 0, PAGES);
            uint64_t local = expect_every_page();

            assert_int_equal(report.processes.items[0].local_faults, local);
            assert_int_equal(report.processes.items[0].remote_faults, PAGES - local);
        }
}

TEST(a_page_that_was_there_is_replaced)
{
    for (size_t i = 0; i < ARRAY_SIZE(odd_places); i++) {
        begin_interleave(HOOKS_FENTRY, node_sets[1]);
        odd_page = page_at(odd_places[i]);
        tell(PAGES_NEW, odd_places[i], 1);
        odd_page = 0;
        tell(PAGES_NEW, 0, PAGES);
        expect_every_page();
        expect_all_clear();
    }
}

TEST(a_reading_finds_the_one_page_that_has_moved)
{
    for (size_t set = 0; set < ARRAY_SIZE(node_sets); set++)
        for (size_t i = 0; i < ARRAY_SIZE(odd_places); i++) {
            begin_interleave(HOOKS_TRACEPOINT, node_sets[set]);
            tell(PAGES_FAULTED, 0, PAGES);
            odd_page = page_at(odd_places[i]);
            tell(PAGES_FOUND, 0, PAGES);
            expect_every_page();
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_fault_on_another_node_shows_wherever_it_is_in_its_batch),
        TRACE_TEST(a_page_that_was_there_is_replaced),
        TRACE_TEST(a_reading_finds_the_one_page_that_has_moved),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
