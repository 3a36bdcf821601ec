#include "record/replay.h"

#include <inttypes.h>

#include "record/blocks.h"
#include "symbols/sites.h"

struct stored_site {
    struct call_site place;
    char texts[];
};

struct replay {
    const char *name;
    struct block_reader *blocks;
    struct table sites;
    size_t site_bytes;
    size_t note_count;
    uint64_t pages;
    bool ended;
};

static int say_damaged(const struct replay *replay, const char *damage, const char *remedy,
                       struct failure *failure)
{
    return fail(failure, "%.300s is damaged at byte %" PRIu64 ": %s; %s", replay->name,
                replay->blocks->offset, damage, remedy);
}

static int read_first_block(struct replay *replay, struct failure *failure)
{
    struct block_reader *blocks = replay->blocks;
    enum block_result result = block_reader_next(blocks);
    const struct event *first = (const struct event *)blocks->records;

    if (result == BLOCK_DAMAGED)
        return say_damaged(replay, blocks->damage, "copy it again", failure);
    if (result != BLOCK_READ)
        return fail(failure, "%.300s ends before its first event; copy it again, or record anew",
                    replay->name);
    if (blocks->size < sizeof(*first) || first->type != EVENT_MACHINE ||
        first->size > blocks->size || !event_is_valid(first))
        return say_damaged(replay, "it does not begin with a topology", "record anew", failure);
    return 0;
}

struct replay *replay_open(FILE *in, const char *name, struct failure *failure)
{
    struct replay *replay = xcalloc(1, sizeof(*replay));

    replay->name = name;
    replay->blocks = block_reader_open(in, name, failure);
    if (replay->blocks && read_first_block(replay, failure) == 0)
        return replay;
    replay_close(replay);
    return NULL;
}

static const struct call_site *look_up(void *context, uint32_t number)
{
    return table_find(&((struct replay *)context)->sites, hash_number(number), NULL, 0);
}

struct site_source replay_sites(struct replay *replay)
{
    return (struct site_source){look_up, replay};
}

/* Whether the record ends in exactly `count` strings, from `offset` on. */
static bool ends_in_texts(const struct event *record, size_t offset, int count)
{
    for (; count && offset < record->size; count--) {
        size_t length = strnlen((const char *)record + offset, record->size - offset);

        if (length >= TEXT_LIMIT)
            return false;
        offset += length + 1;
    }
    return !count && offset == record->size;
}

/* This, take_record() and take_block() return what is wrong, or NULL. */
static const char *take_site(struct replay *replay, const struct event *head)
{
    const struct site_record *record = (const struct site_record *)head;

    if (!ends_in_texts(head, sizeof(*record), 3) || !record->number ||
        look_up(replay, record->number))
        return "a call site is malformed";
    replay->site_bytes += head->size;
    if (record->number > SITE_LIMIT || replay->site_bytes > ALL_SITES_LIMIT)
        return "the call sites are beyond their limit";
    size_t size = head->size - sizeof(*record);
    struct stored_site *site = xcalloc(1, sizeof(*site) + size);
    const char *module = memcpy(site->texts, record->texts, size);
    const char *function = module + strlen(module) + 1, *file = function + strlen(function) + 1;

    site->place = (struct call_site){
        .module = module,
        .offset = record->offset,
        .function = record->parts & SITE_HAS_FUNCTION ? function : NULL,
        .file = record->parts & SITE_HAS_FILE ? file : NULL,
        .line = record->line,
    };
    table_add(&replay->sites, hash_number(record->number), site);
    return NULL;
}

static bool pages_are_within_limit(struct replay *replay, const struct event *event)
{
    replay->pages += event_page_count(event);
    return replay->pages <= PAGES_ALLOWED + PAGES_ALLOWED_PER_BYTE * replay->blocks->end;
}

static const char *take_record(struct replay *replay, const struct event *record,
                               struct replay_sink sink)
{
    const struct note_record *note = (const struct note_record *)record;

    switch (record->type) {
    case RECORD_SITE:
        return take_site(replay, record);
    case RECORD_NOTE:
        if (!ends_in_texts(record, sizeof(*note), 1) || replay->note_count++ >= NOTE_LIMIT)
            return "a note is malformed or one too many";
        sink.note(sink.note_context, note->text, note->leaves_doubt);
        return NULL;
    case RECORD_END:
        replay->ended = true;
        return NULL;
    default:
        if (!event_is_valid(record))
            return "an event is malformed";
        if (!pages_are_within_limit(replay, record))
            return "it claims more pages than the limit for its size";
        sink.events.take(sink.events.context, record);
        return NULL;
    }
}

static const char *take_block(struct replay *replay, struct replay_sink sink)
{
    struct block_reader *blocks = replay->blocks;
    struct page_predictor predictor = {0};
    const char *damage = NULL;

    for (size_t offset = 0; offset < blocks->size && !damage;) {
        struct event *record = (struct event *)(blocks->records + offset);
        size_t left = blocks->size - offset;

        if (replay->ended)
            return "something follows its end";
        if (left < sizeof(*record) || record->size < sizeof(*record) || record->size > left)
            return "a record does not fit its block";
        if (record->type == EVENT_PAGES)
            pages_from_differences(&predictor, record);
        damage = take_record(replay, record, sink);
        offset += record_stride(record->size);
    }
    return damage;
}

enum replay_end replay_run(struct replay *replay, struct replay_sink sink, struct failure *failure)
{
    enum block_result result = BLOCK_READ;
    const char *damage = NULL;

    while (result == BLOCK_READ && !(damage = take_block(replay, sink)))
        result = block_reader_next(replay->blocks);
    if (replay->ended && result == BLOCK_NONE_LEFT)
        return REPLAY_WHOLE;
    if (replay->ended)
        damage = "something follows its end";
    else if (result == BLOCK_DAMAGED)
        damage = replay->blocks->damage;
    if (!damage) {
        sink.note(sink.note_context,
                  "what happened after the recording was cut short (by kill -9 or a full disk, "
                  "or it is still being written)",
                  true);
        return REPLAY_CUT_SHORT;
    }
    sink.note(sink.note_context, "what happened after the damaged part of the recording", true);
    say_damaged(replay, damage, "the report stops there, so copy it again", failure);
    return REPLAY_DAMAGED;
}

void replay_close(struct replay *replay)
{
    if (!replay)
        return;
    table_for_each (struct stored_site, site, &replay->sites)
        free(site);
    table_free(&replay->sites);
    free(replay->blocks);
    free(replay);
}
