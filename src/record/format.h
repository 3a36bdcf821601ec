/* The layout of a recording, which docs/recordings.md describes. */
#ifndef NUMATRACE_RECORD_FORMAT_H
#define NUMATRACE_RECORD_FORMAT_H

#include <stddef.h>
#include <stdint.h>

#include "event.h"

/* A change to anything here or to the events needs a new version; see layout.c. */
#define RECORDING_VERSION 5
/* The later ones only added to it, so it needs no migration. */
#define OLDEST_RECORDING_VERSION 1
/* As in PNG, it shows a transfer that changed line ends or dropped the eighth bit. */
#define RECORDING_MAGIC "\x89NUMATRACE\r\n\x1a\n\0"
#define BYTE_ORDER_MARK 0x01020304

/* Unpacked. It holds the machine_event of 1,024 nodes. */
#define BLOCK_LIMIT ((size_t)2 << 20)
#define PACKED_BLOCK_LIMIT (BLOCK_LIMIT + BLOCK_LIMIT / 64)
#define TEXT_LIMIT ((size_t)16 << 10)
#define NOTE_LIMIT 64
#define ALL_SITES_LIMIT ((size_t)256 << 20)
/* Judging costs by the page, and a few forged bytes could claim petabytes. */
#define PAGES_ALLOWED (UINT64_C(1) << 32)
#define PAGES_ALLOWED_PER_BYTE (UINT64_C(1) << 16)

struct file_header {
    char magic[16];
    uint32_t version;
    uint32_t byte_order;
};

/* Followed by one zlib stream, which holds whole records. */
struct block_header {
    uint32_t packed_size;
    uint32_t size;
    uint32_t sequence;
    uint32_t checksum; /* CRC-32 of the members above and the packed bytes */
};

/* A record is an event or one of these, padded to a multiple of 8 bytes. */
enum record_type {
    RECORD_SITE = 0x8000, /* site_record: precedes the first event that names the site */
    RECORD_NOTE,          /* note_record */
    RECORD_END,           /* bare */
};

enum site_part {
    SITE_HAS_FUNCTION = 1,
    SITE_HAS_FILE = 2,
};

struct site_record {
    struct event head;
    uint64_t offset;
    uint32_t number;
    uint32_t line;
    uint64_t parts;
    char texts[]; /* module, function and file, each ending in NUL */
};

/* Something that the collector knows it did not see. */
struct note_record {
    struct event head;
    uint64_t leaves_doubt;
    char text[];
};

static inline size_t record_stride(size_t size)
{
    return (size + 7) / 8 * 8;
}

uint32_t block_checksum(const struct block_header *header, const void *packed);

/*
 * Page events are stored as differences, so that a steady pattern is the same bytes over and over.
 * Each block starts with a zeroed predictor.
 */
struct page_predictor {
    uint64_t words[offsetof(struct pages_event, runs) / 8];
    uint64_t next_page;
};

/* Both work in place, on an event of type EVENT_PAGES and any size. */
void pages_to_differences(struct page_predictor *predictor, struct event *event);
void pages_from_differences(struct page_predictor *predictor, struct event *event);

#endif
