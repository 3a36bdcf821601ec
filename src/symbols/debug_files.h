/* Finds separate debug files on this machine. Nothing is ever fetched. */
#ifndef NUMATRACE_SYMBOLS_DEBUG_FILES_H
#define NUMATRACE_SYMBOLS_DEBUG_FILES_H

#include <elfutils/libdw.h>

#include "symbols/elf_file.h"

/* The file that `elf`, found at `path`, was split from: by build id, else by .gnu_debuglink. */
bool debug_file_open(struct elf_file *file, Elf *elf, const char *path);

/* The file that dwz moved common entries into. Succeeds without opening one if none is named. */
bool debug_supplement_open(struct elf_file *file, Dwarf *dwarf, const char *path);

#endif
