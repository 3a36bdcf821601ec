#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "capture/direct_map_search.h"

#include <cmocka.h>

#define GIB (UINT64_C(1) << 30)
#define PAGE_SHIFT 12

/* Two sockets of 256 GiB. The first has 2 GiB low and the rest at 2^43; the second is at 2^46. */
static const char sparse_server[] = "Node 0, zone      DMA\n"
                                    "  pages free     1\n"
                                    "        spanned  524288\n"
                                    "  start_pfn:           524288\n"
                                    "Node 0, zone    DMA32\n"
                                    "        spanned  0\n"
                                    "Node 0, zone   Normal\n"
                                    "        spanned  2213019648\n"
                                    "  start_pfn:           1048576\n"
                                    "Node 1, zone   Normal\n"
                                    "        spanned  67108864\n"
                                    "  start_pfn:           17179869184";

struct search {
    uint64_t wanted;
    uint64_t tries;
};

static bool is_wanted(void *context, uint64_t address)
{
    struct search *search = context;

    search->tries++;
    return address == search->wanted;
}

static void memory_beyond_a_vast_hole_is_found_soon(void **state)
{
    struct zone_spans zones = zone_spans_parse(sparse_server, PAGE_SHIFT);
    const uint64_t places[] = {2 * GIB, UINT64_C(1) << 43, (UINT64_C(1) << 46) + 128 * GIB};

    (void)state;
    assert_int_equal(zones.list.count, 3);
    assert_int_equal(zones.end, (UINT64_C(1) << 46) + 256 * GIB);
    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        struct search search = {places[i], 0};

        assert_true(direct_map_search(&zones, GIB, is_wanted, &search));
        assert_in_range(search.tries, 1, 1024);
    }
    vector_free(&zones.list);
}

static void every_place_is_tried_once(void **state)
{
    struct zone_spans zones = zone_spans_parse(sparse_server, PAGE_SHIFT);
    struct search search = {1, 0};

    (void)state;
    assert_false(direct_map_search(&zones, GIB, is_wanted, &search));
    assert_int_equal(search.tries, 2 + 8442 + 256);
    vector_free(&zones.list);
}

static void no_text_has_no_zones(void **state)
{
    (void)state;
    assert_int_equal(zone_spans_parse(NULL, PAGE_SHIFT).end, 0);
    assert_int_equal(zone_spans_parse("spanned 7\nnonsense", PAGE_SHIFT).end, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_beyond_a_vast_hole_is_found_soon),
        cmocka_unit_test(every_place_is_tried_once),
        cmocka_unit_test(no_text_has_no_zones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
