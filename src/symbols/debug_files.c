#include "symbols/debug_files.h"

#include <elfutils/libdwelf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "util/memory.h"

#define DEBUG_ROOT "/usr/lib/debug"
#define LONGEST_BUILD_ID 64

struct identity {
    const void *build_id;
    ssize_t length; /* not positive if there is no build id */
    GElf_Word checksum;
};

static GElf_Word checksum_of(int fd)
{
    unsigned char block[1 << 16];
    uLong checksum = crc32(0, NULL, 0);
    ssize_t length;

    for (off_t offset = 0; (length = pread(fd, block, sizeof(block), offset)) > 0; offset += length)
        checksum = crc32(checksum, block, (uInt)length);
    return (GElf_Word)checksum;
}

static bool has_identity(const struct elf_file *file, const struct identity *wanted)
{
    const void *build_id;

    if (wanted->length <= 0)
        return checksum_of(file->fd) == wanted->checksum;
    return dwelf_elf_gnu_build_id(file->elf, &build_id) == wanted->length &&
           memcmp(build_id, wanted->build_id, (size_t)wanted->length) == 0;
}

/* Frees `path`. */
static bool try_path(struct elf_file *file, char *path, const struct identity *wanted)
{
    if (elf_file_open(file, path, NULL) && !has_identity(file, wanted))
        elf_file_close(file);
    free(path);
    return file->elf;
}

static bool try_build_id(struct elf_file *file, const struct identity *wanted)
{
    const unsigned char *bytes = wanted->build_id;
    char digits[2 * LONGEST_BUILD_ID + 1];

    if (wanted->length < 2 || wanted->length > LONGEST_BUILD_ID)
        return false;
    for (ssize_t i = 0; i < wanted->length; i++)
        snprintf(digits + 2 * i, 3, "%02x", bytes[i]);
    return try_path(file, xasprintf(DEBUG_ROOT "/.build-id/%.2s/%s.debug", digits, digits + 2),
                    wanted);
}

/* With its last slash. */
static int directory_length(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? (int)(slash - path + 1) : 0;
}

bool debug_file_open(struct elf_file *file, Elf *elf, const char *path)
{
    struct identity wanted = {0};
    const char *link = dwelf_elf_gnu_debuglink(elf, &wanted.checksum);
    int directory = directory_length(path);

    wanted.length = dwelf_elf_gnu_build_id(elf, &wanted.build_id);
    if (try_build_id(file, &wanted))
        return true;
    if (!link)
        return false;
    /* The link may be the program's own name, so its own directory comes last. */
    return try_path(file, xasprintf("%.*s.debug/%s", directory, path, link), &wanted) ||
           try_path(file, xasprintf(DEBUG_ROOT "%.*s%s", directory, path, link), &wanted) ||
           try_path(file, xasprintf("%.*s%s", directory, path, link), &wanted);
}

bool debug_supplement_open(struct elf_file *file, Dwarf *dwarf, const char *path)
{
    struct identity wanted = {0};
    const char *link;

    wanted.length = dwelf_dwarf_gnu_debugaltlink(dwarf, &link, &wanted.build_id);
    if (wanted.length <= 0)
        return wanted.length == 0;
    int directory = link[0] == '/' ? 0 : directory_length(path);

    return try_build_id(file, &wanted) ||
           try_path(file, xasprintf("%.*s%s", directory, path, link), &wanted);
}
