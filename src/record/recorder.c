#include "record/recorder.h"

#include <errno.h>
#include <unistd.h>
#include <zlib.h>

#include "event/decode.h"
#include "record/format.h"
#include "symbols/sites.h"
#include "util/clock.h"

#define USUAL_BLOCK_SIZE ((size_t)256 << 10)
#define LEAST_BLOCK_SIZE ((size_t)4 << 10)
#define FLUSH_INTERVAL (NANOSECONDS_PER_SECOND / 4)

struct recorder {
    int fd;
    int error;
    uint32_t sequence;
    bool has_block;
    uint64_t last_flush;
    uint64_t written;
    struct page_predictor predictor;
    size_t note_count;
    size_t site_bytes;
    uint8_t site_is_stored[SITE_LIMIT / 8 + 1];
    size_t size;
    _Alignas(8) char records[BLOCK_LIMIT];
    struct {
        struct block_header header;
        Bytef bytes[PACKED_BLOCK_LIMIT];
    } packed;
};

static void write_all(struct recorder *recorder, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size && !recorder->error;) {
        ssize_t written = write(recorder->fd, (const char *)bytes + done, size - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            recorder->error = errno;
    }
    recorder->written += size;
}

struct recorder *recorder_new(int fd)
{
    struct recorder *recorder = xcalloc(1, sizeof(*recorder));
    const struct file_header header = {RECORDING_MAGIC, RECORDING_VERSION, BYTE_ORDER_MARK};

    recorder->fd = fd;
    write_all(recorder, &header, sizeof(header));
    return recorder;
}

static void write_block(struct recorder *recorder)
{
    struct block_header *header = &recorder->packed.header;
    uLongf packed_size = sizeof(recorder->packed.bytes);

    if (!recorder->error && compress2(recorder->packed.bytes, &packed_size,
                                      (Bytef *)recorder->records, recorder->size, 1) != Z_OK)
        recorder->error = ENOMEM;
    if (!recorder->error) {
        *header = (struct block_header){packed_size, recorder->size, recorder->sequence++, 0};
        header->checksum = block_checksum(header, recorder->packed.bytes);
        write_all(recorder, &recorder->packed, sizeof(*header) + packed_size);
        recorder->has_block |= !recorder->error;
    }
    recorder->size = 0;
    recorder->predictor = (struct page_predictor){0};
    recorder->last_flush = monotonic_time();
}

/* Gives zeroed room for a record, with its type and size filled in. */
static void *append(struct recorder *recorder, uint16_t type, size_t size)
{
    if (recorder->size && recorder->size + size > USUAL_BLOCK_SIZE)
        write_block(recorder);
    struct event *record = memset(recorder->records + recorder->size, 0, record_stride(size));

    record->type = type;
    record->size = (uint32_t)size;
    recorder->size += record_stride(size);
    return record;
}

static size_t stored_size(const char *text)
{
    return (text ? strnlen(text, TEXT_LIMIT - 1) : 0) + 1;
}

static char *store_text(char *place, const char *text)
{
    size_t size = stored_size(text);

    if (text)
        memcpy(place, text, size - 1);
    return place + size;
}

static void add_site(struct recorder *recorder, uint32_t number, struct site_source sites)
{
    if (!number || number > SITE_LIMIT || recorder->site_is_stored[number / 8] >> number % 8 & 1)
        return;
    recorder->site_is_stored[number / 8] |= 1 << number % 8;
    const struct call_site *site = sites.look_up(sites.context, number);

    if (!site)
        return;
    size_t size = sizeof(struct site_record) + stored_size(site->module) +
                  stored_size(site->function) + stored_size(site->file);

    recorder->site_bytes += size;
    if (recorder->site_bytes > ALL_SITES_LIMIT)
        return;
    struct site_record *record = append(recorder, RECORD_SITE, size);

    record->offset = site->offset;
    record->number = number;
    record->line = site->line;
    record->parts = (site->function ? SITE_HAS_FUNCTION : 0) | (site->file ? SITE_HAS_FILE : 0);
    store_text(store_text(store_text(record->texts, site->module), site->function), site->file);
}

void recorder_add_event(struct recorder *recorder, const struct event *event,
                        struct site_source sites)
{
    /* Stacks and registers may hold secrets. */
    if (recorder->error || event->type == EVENT_STACK || event->type == EVENT_INTERRUPT)
        return;
    struct event_sites named = event_sites_of(event);

    for (size_t i = 0; i < ARRAY_SIZE(named.numbers); i++)
        add_site(recorder, named.numbers[i], sites);
    struct event *record = memcpy(append(recorder, event->type, event->size), event, event->size);

    if (event->type == EVENT_PAGES)
        pages_to_differences(&recorder->predictor, record);
}

void recorder_add_note(struct recorder *recorder, const char *text, bool leaves_doubt)
{
    if (recorder->note_count++ >= NOTE_LIMIT)
        return;
    struct note_record *record = append(recorder, RECORD_NOTE, sizeof(*record) + stored_size(text));

    record->leaves_doubt = leaves_doubt;
    store_text(record->text, text);
}

void recorder_flush(struct recorder *recorder)
{
    if (recorder->size)
        write_block(recorder);
}

uint64_t recorder_written(const struct recorder *recorder)
{
    return recorder->written;
}

bool recorder_has_block(const struct recorder *recorder)
{
    return recorder->has_block;
}

bool recorder_has_reached(struct recorder *recorder, uint64_t size)
{
    /* What waits will shrink, so it is written to see by how much, but never in crumbs. */
    if (recorder->written + recorder->size >= size && recorder->size >= LEAST_BLOCK_SIZE)
        write_block(recorder);
    return recorder->written >= size;
}

void recorder_flush_if_due(struct recorder *recorder)
{
    if (recorder->size && monotonic_time() - recorder->last_flush >= FLUSH_INTERVAL)
        write_block(recorder);
}

void recorder_finish(struct recorder *recorder)
{
    append(recorder, RECORD_END, sizeof(struct event));
    write_block(recorder);
}

int recorder_error(const struct recorder *recorder)
{
    return recorder->error;
}

void recorder_free(struct recorder *recorder)
{
    free(recorder);
}
