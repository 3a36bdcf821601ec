#include "serve/packed.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "util/memory.h"

/* The file ends in the plain size, of which gzip keeps only 32 bits. */
struct packer {
    int fd;
    gzFile gzip;
    uint64_t plain_size;
};

static ssize_t pack(void *cookie, const char *bytes, size_t size)
{
    struct packer *packer = cookie;

    packer->plain_size += size;
    return (ssize_t)gzfwrite(bytes, 1, size, packer->gzip);
}

static int end_packing(void *cookie)
{
    struct packer *packer = cookie;
    bool is_whole = gzclose(packer->gzip) == Z_OK &&
                    write(packer->fd, &packer->plain_size, sizeof(packer->plain_size)) ==
                        sizeof(packer->plain_size);

    free(packer);
    return is_whole ? 0 : EOF;
}

FILE *packed_open_stream(int fd)
{
    struct packer packer = {fd, gzdopen(dup(fd), "wb3"), 0};

    if (!packer.gzip)
        return NULL;
    return fopencookie(xmemdup(&packer, sizeof(packer)), "w",
                       (cookie_io_functions_t){.write = pack, .close = end_packing});
}

struct packed *packed_map(int fd)
{
    struct packed packed = {.references = 1};
    struct stat file;

    if (fstat(fd, &file) < 0 || (size_t)file.st_size <= sizeof(packed.plain_size))
        return NULL;
    packed.bytes = mmap(NULL, file.st_size, PROT_READ, MAP_SHARED, fd, 0);
    if (packed.bytes == MAP_FAILED)
        return NULL;
    packed.size = file.st_size - sizeof(packed.plain_size);
    memcpy(&packed.plain_size, packed.bytes + packed.size, sizeof(packed.plain_size));
    return xmemdup(&packed, sizeof(packed));
}

void packed_release(struct packed *packed)
{
    if (!packed || --packed->references)
        return;
    munmap((void *)packed->bytes, packed->size + sizeof(packed->plain_size));
    free(packed);
}
