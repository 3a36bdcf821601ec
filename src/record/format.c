#include "record/format.h"

#include <stdbool.h>
#include <string.h>
#include <zlib.h>

#include "util/memory.h"

uint32_t block_checksum(const struct block_header *header, const void *packed)
{
    uLong sum = crc32(0, (const Bytef *)header, offsetof(struct block_header, checksum));

    return (uint32_t)crc32(sum, packed, header->packed_size);
}

/* Turns `*value` into its difference from `predicted`, or back. Returns the real value. */
static uint64_t convert(void *value, uint64_t predicted, bool restore)
{
    uint64_t before, after;

    memcpy(&before, value, sizeof(before));
    after = restore ? before + predicted : before - predicted;
    memcpy(value, &after, sizeof(after));
    return restore ? after : before;
}

static void convert_pages(struct page_predictor *predictor, struct event *event, bool restore)
{
    char *bytes = (char *)event;

    if (event->size < sizeof(predictor->words))
        return;
    struct page_run *runs = (struct page_run *)(bytes + sizeof(predictor->words));
    size_t run_count = (event->size - sizeof(predictor->words)) / sizeof(*runs);

    /* The first word has the type and the size, which a reader needs as they are. */
    for (size_t i = 1; i < ARRAY_SIZE(predictor->words); i++)
        predictor->words[i] = convert(bytes + 8 * i, predictor->words[i], restore);
    for (struct page_run *run = runs; run < runs + run_count; run++)
        predictor->next_page = convert(&run->page, predictor->next_page, restore) + run->count;
}

void pages_to_differences(struct page_predictor *predictor, struct event *event)
{
    convert_pages(predictor, event, false);
}

void pages_from_differences(struct page_predictor *predictor, struct event *event)
{
    convert_pages(predictor, event, true);
}
