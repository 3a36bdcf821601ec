/* Opens the files of traced programs, whose names are untrusted. */
#ifndef NUMATRACE_SYMBOLS_ELF_FILE_H
#define NUMATRACE_SYMBOLS_ELF_FILE_H

#include <gelf.h>
#include <stdbool.h>

#include "event.h"

/*
 * It is read and never mapped. A mapping would crash numatrace if the file were truncated, and
 * would make the program's own pages count as shared, which changes what mbind() moves.
 */
struct elf_file {
    Elf *elf; /* NULL when closed */
    int fd;
};

/* Only a regular ELF file; with a `key`, only that inode. Never blocks on a FIFO or device. */
bool elf_file_open(struct elf_file *file, const char *path, const struct object_key *key);

/* Gives the descriptor back. What has been read stays usable. */
void elf_file_done_reading(struct elf_file *file);
void elf_file_close(struct elf_file *file);

/* Changes when the file's contents do. */
uint64_t elf_file_stamp(const struct elf_file *file);

#endif
