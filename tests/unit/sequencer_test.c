#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "capture/sequencer.h"
#include "util/table.h"
#include "util/vector.h"

#include <cmocka.h>

#define SLOTS 4
#define MOST_PAGES 20000

/* One page of a batch, or another event. */
struct delivery {
    enum event_type type;
    uint64_t time;
    uint64_t page;
};

static struct sequencer *sequencer;
static VECTOR(struct delivery) delivered;

static void take(void *context, const struct event *event)
{
    (void)context;
    const struct pages_event *batch = (const struct pages_event *)event;

    assert_true(event_is_valid(event));
    if (event->type != EVENT_PAGES)
        *vector_append(&delivered) = (struct delivery){event->type, event->time, 0};
    for (size_t i = 0; event->type == EVENT_PAGES && i < batch->run_count; i++)
        for (uint64_t page = 0; page < batch->runs[i].count; page++)
            *vector_append(&delivered) =
                (struct delivery){EVENT_PAGES, event->time, batch->runs[i].page + page};
}

static int start(void **state)
{
    (void)state;
    sequencer = sequencer_new(SLOTS);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    sequencer_free(sequencer);
    vector_free(&delivered);
    return 0;
}

static void end_round(uint64_t started)
{
    sequencer_end_round(sequencer, started, (struct event_sink){take, NULL});
}

static void add_range(enum event_type type, uint64_t time)
{
    struct range_event event = {.head = {.type = type, .size = sizeof(event), .time = time}};

    sequencer_add(sequencer, &event.head);
}

static struct pages_event open_batch(uint16_t slot, uint32_t serial, uint64_t time)
{
    return (struct pages_event){
        .head = {.type = EVENT_PAGES, .size = sizeof(struct pages_event), .time = time},
        .slot = slot,
        .serial = serial};
}

static void add_page(struct pages_event *batch, uint64_t page)
{
    struct page_run *last = batch->run_count ? &batch->runs[batch->run_count - 1] : NULL;

    if (last && last->page + last->count == page)
        last->count++;
    else
        batch->runs[batch->run_count++] = (struct page_run){.page = page, .count = 1};
}

/* Pages by their number, a policy call as P and an unmap as U. */
static void expect_order(const char *expected)
{
    char order[32] = "";

    assert_true(delivered.count < sizeof(order));
    for (size_t i = 0; i < delivered.count; i++) {
        const struct delivery *delivery = &delivered.items[i];

        order[i] = (char)(delivery->type == EVENT_PAGES   ? '0' + (int)delivery->page
                          : delivery->type == EVENT_UNMAP ? 'U'
                                                          : 'P');
    }
    assert_string_equal(order, expected);
}

static void events_are_sorted_and_come_one_round_late(void **state)
{
    (void)state;
    add_range(EVENT_UNMAP, 20);
    add_range(EVENT_UNMAP, 105);
    end_round(100);
    expect_order("");
    add_range(EVENT_CALL_BEGIN, 10);
    add_range(EVENT_CALL_BEGIN, 20);
    end_round(200);
    expect_order("PUP");
    assert_int_equal(sequencer_horizon(sequencer), 200);
    end_round(300);
    expect_order("PUPU");
}

static void a_batch_stays_on_its_side_of_a_policy_change_and_an_unmap(void **state)
{
    (void)state;
    struct pages_event before = open_batch(0, 1, 10), between = open_batch(1, 1, 30);

    add_page(&before, 1);
    add_page(&between, 2);
    add_range(EVENT_CALL_BEGIN, 20);
    add_range(EVENT_UNMAP, 40);
    sequencer_add(sequencer, &between.head);
    sequencer_add_open_batch(sequencer, &before);
    end_round(100);
    sequencer_add(sequencer, &before.head);
    end_round(200);
    end_round(300);
    expect_order("1P2U");
}

static void a_late_part_follows_what_was_delivered_and_precedes_what_ended_it(void **state)
{
    (void)state;
    struct pages_event batch = open_batch(0, 1, 10);

    add_page(&batch, 1);
    sequencer_add_open_batch(sequencer, &batch);
    add_range(EVENT_CALL_BEGIN, 50);
    end_round(100);
    sequencer_add_open_batch(sequencer, &batch);
    end_round(200);
    add_page(&batch, 2);
    add_page(&batch, 5);
    add_range(EVENT_UNMAP, 200);
    sequencer_add(sequencer, &batch.head);
    end_round(300);
    end_round(400);
    expect_order("1P25U");
    assert_int_equal(delivered.items[2].time, 200);
}

static void an_objects_late_pages_stay_ahead_of_their_mapping(void **state)
{
    (void)state;
    struct pages_event mapped = open_batch(0, 1, 10), filled = open_batch(1, 1, 20);

    end_round(100);
    filled.what = PAGES_FILLED;
    add_page(&mapped, 2);
    add_page(&filled, 1);
    sequencer_add_open_batch(sequencer, &mapped);
    sequencer_add_open_batch(sequencer, &filled);
    end_round(200);
    end_round(300);
    expect_order("12");
}

static void stale_and_unsound_copies_are_ignored(void **state)
{
    (void)state;
    struct pages_event batch = open_batch(0, 1, 10), copy;

    add_page(&batch, 1);
    copy = batch;
    add_page(&batch, 2);
    sequencer_add(sequencer, &batch.head);
    sequencer_add_open_batch(sequencer, &copy);
    copy.serial = 2;
    copy.slot = SLOTS;
    sequencer_add_open_batch(sequencer, &copy);
    copy.slot = 0;
    copy.run_count = WIRE_BATCH_RUNS + 1;
    sequencer_add(sequencer, &copy.head);
    end_round(100);
    end_round(200);
    expect_order("12");
}

static void serials_may_wrap(void **state)
{
    (void)state;
    struct pages_event last = open_batch(0, UINT32_MAX, 10), next = open_batch(0, 1, 20);

    add_page(&last, 1);
    add_page(&next, 2);
    sequencer_add(sequencer, &last.head);
    sequencer_add_open_batch(sequencer, &next);
    end_round(100);
    end_round(200);
    expect_order("12");
}

/* The kernel's side: an unmap ends every open batch, but one is sent only when its slot is used. */
struct hooks {
    struct pages_event slots[SLOTS];
    bool is_ended[SLOTS];
    uint64_t now;
    uint64_t pages;
    uint64_t unmaps;
    uint64_t unmaps_before[MOST_PAGES];
};

static void act(struct hooks *hooks)
{
    uint64_t dice = hash_number(hash_number(++hooks->now));
    uint16_t slot = (uint16_t)(dice % 3 ? hooks->now / 16 % SLOTS : (dice >> 8) % SLOTS);
    struct pages_event *batch = &hooks->slots[slot];

    if ((dice >> 16) % 60 == 0) {
        memset(hooks->is_ended, true, sizeof(hooks->is_ended));
        hooks->unmaps++;
        add_range(EVENT_UNMAP, hooks->now);
        return;
    }
    if (!batch->serial || hooks->is_ended[slot] || batch->run_count == 8) {
        if (batch->serial)
            sequencer_add(sequencer, &batch->head);
        *batch = open_batch(slot, batch->serial + 1, hooks->now);
        hooks->is_ended[slot] = false;
    }
    hooks->unmaps_before[hooks->pages] = hooks->unmaps;
    add_page(batch, hooks->pages++);
}

static void read_round(struct hooks *hooks, uint64_t acts_meanwhile)
{
    uint64_t started = ++hooks->now;
    struct pages_event copies[SLOTS];

    memcpy(copies, hooks->slots, sizeof(copies));
    while (acts_meanwhile--)
        act(hooks);
    for (size_t i = 0; i < SLOTS; i++)
        sequencer_add_open_batch(sequencer, &copies[i]);
    end_round(started);
}

static void no_page_is_lost_repeated_or_carried_past_an_unmap(void **state)
{
    (void)state;
    static struct hooks hooks;
    static bool seen[MOST_PAGES];
    uint64_t unmaps = 0;

    while (hooks.pages < MOST_PAGES - 100) {
        for (uint64_t acts = hash_number(hooks.now) % 40; acts; acts--)
            act(&hooks);
        read_round(&hooks, hash_number(hooks.now) % 10);
    }
    read_round(&hooks, 0);
    read_round(&hooks, 0);
    vector_for_each (delivery, &delivered) {
        assert_true(delivery == delivered.items || delivery[-1].time <= delivery->time);
        unmaps += delivery->type == EVENT_UNMAP;
        if (delivery->type != EVENT_PAGES)
            continue;
        assert_false(seen[delivery->page]);
        seen[delivery->page] = true;
        assert_int_equal(hooks.unmaps_before[delivery->page], unmaps);
    }
    assert_int_equal(delivered.count, hooks.pages + hooks.unmaps);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(events_are_sorted_and_come_one_round_late, start, stop),
        cmocka_unit_test_setup_teardown(a_batch_stays_on_its_side_of_a_policy_change_and_an_unmap,
                                        start, stop),
        cmocka_unit_test_setup_teardown(
            a_late_part_follows_what_was_delivered_and_precedes_what_ended_it, start, stop),
        cmocka_unit_test_setup_teardown(an_objects_late_pages_stay_ahead_of_their_mapping, start,
                                        stop),
        cmocka_unit_test_setup_teardown(stale_and_unsound_copies_are_ignored, start, stop),
        cmocka_unit_test_setup_teardown(serials_may_wrap, start, stop),
        cmocka_unit_test_setup_teardown(no_page_is_lost_repeated_or_carried_past_an_unmap, start,
                                        stop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
