/* Function, file and line for an address in one ELF file. */
#ifndef NUMATRACE_SYMBOLS_DEBUG_INFO_H
#define NUMATRACE_SYMBOLS_DEBUG_INFO_H

#include <gelf.h>

#include "symbols/call_site.h"

struct debug_info;

/* `elf` must outlive it. Separate debug files are looked for around `path`. */
struct debug_info *debug_info_open(Elf *elf, const char *path);
/* The same for the names of functions alone. */
struct debug_info *debug_info_open_names(Elf *elf, const char *path);

/* Fills in what is known about `site->offset`. The strings live as long as `info`. */
void debug_info_describe(struct debug_info *info, struct call_site *site);

/* Accepts NULL. */
void debug_info_close(struct debug_info *info);

#endif
