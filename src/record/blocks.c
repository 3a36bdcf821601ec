#include "record/blocks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "util/memory.h"

/* The part of the magic that no transfer of text changes. */
#define NAME_IN_MAGIC "NUMATRACE"

static int check_header(FILE *in, const char *name, struct failure *failure)
{
    struct file_header header = {0};
    size_t size = fread(&header, 1, sizeof(header), in);

    if (ferror(in))
        return fail(failure, "cannot read %.300s: %s; name a file made with -o", name,
                    strerror(errno));
    if (!size)
        return fail(failure, "%.300s is empty; make a recording with 'numatrace trace -o FILE'",
                    name);
    if (memcmp(header.magic, "\x1f\x8b", 2) == 0)
        return fail(failure, "%.300s is compressed with gzip; unpack it first", name);
    if (!memmem(header.magic, sizeof(header.magic), NAME_IN_MAGIC, strlen(NAME_IN_MAGIC)))
        return fail(failure, "%.300s is not a numatrace recording; name a file made with -o", name);
    if (size < sizeof(header))
        return fail(failure, "%.300s ends within its header; copy it again", name);
    if (memcmp(header.magic, RECORDING_MAGIC, sizeof(header.magic)) != 0 ||
        (header.byte_order != BYTE_ORDER_MARK &&
         header.byte_order != __builtin_bswap32(BYTE_ORDER_MARK)))
        return fail(failure, "%.300s has a damaged header; copy it again, as binary data", name);
    if (header.byte_order != BYTE_ORDER_MARK)
        return fail(failure, "%.300s has the other byte order; read it on its own kind of machine",
                    name);
    if (header.version < OLDEST_RECORDING_VERSION || header.version > RECORDING_VERSION)
        return fail(failure,
                    "%.300s has format version %u, and this numatrace reads versions %d to %d; "
                    "use the numatrace that wrote it",
                    name, header.version, OLDEST_RECORDING_VERSION, RECORDING_VERSION);
    return 0;
}

struct block_reader *block_reader_open(FILE *in, const char *name, struct failure *failure)
{
    if (check_header(in, name, failure) < 0)
        return NULL;
    struct block_reader *reader = xrealloc(NULL, 1, sizeof(*reader));

    memset(reader, 0, offsetof(struct block_reader, records));
    reader->in = in;
    reader->end = sizeof(struct file_header);
    return reader;
}

static enum block_result damaged(struct block_reader *reader, const char *damage)
{
    reader->damage = damage;
    return BLOCK_DAMAGED;
}

static enum block_result ran_out(struct block_reader *reader, bool within_block)
{
    if (ferror(reader->in))
        return damaged(reader, strerror(errno));
    return within_block ? BLOCK_CUT_SHORT : BLOCK_NONE_LEFT;
}

static bool unpack(struct block_reader *reader, const struct block_header *header)
{
    z_stream stream = {
        .next_in = reader->packed,
        .avail_in = header->packed_size,
        .next_out = (Bytef *)reader->records,
        .avail_out = header->size,
    };

    if (inflateInit(&stream) != Z_OK)
        return false;
    /* The block's CRC has covered these bytes, and zlib's own sum is a third of a replay's time. */
    inflateValidate(&stream, false);
    bool is_whole = inflate(&stream, Z_FINISH) == Z_STREAM_END && !stream.avail_out;

    inflateEnd(&stream);
    return is_whole;
}

enum block_result block_reader_next(struct block_reader *reader)
{
    struct block_header header;
    size_t got = fread(&header, 1, sizeof(header), reader->in);

    reader->offset = reader->end;
    if (got < sizeof(header))
        return ran_out(reader, got);
    if (header.size > BLOCK_LIMIT || header.packed_size > PACKED_BLOCK_LIMIT)
        return damaged(reader, "a block is beyond the limit of 2 MiB");
    if (fread(reader->packed, 1, header.packed_size, reader->in) < header.packed_size)
        return ran_out(reader, true);
    if (header.checksum != block_checksum(&header, reader->packed))
        return damaged(reader, "a checksum is wrong");
    if (header.sequence != reader->sequence++)
        return damaged(reader, "a block is missing or repeated");
    if (!unpack(reader, &header) || header.size != record_stride(header.size))
        return damaged(reader, "a block cannot be unpacked");
    reader->size = header.size;
    reader->end += sizeof(header) + header.packed_size;
    return BLOCK_READ;
}

bool begins_as_recording(int fd)
{
    struct file_header header;

    return pread(fd, &header, sizeof(header), 0) == sizeof(header) &&
           memcmp(header.magic, RECORDING_MAGIC, sizeof(header.magic)) == 0;
}

bool file_is_recording(const char *path)
{
    struct stat file;
    int fd =
        stat(path, &file) == 0 && S_ISREG(file.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;

    if (fd < 0)
        return false;
    bool matches = begins_as_recording(fd);

    close(fd);
    return matches;
}
