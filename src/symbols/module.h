/* One file of code. It is held open, so it outlives its processes and its name. */
#ifndef NUMATRACE_SYMBOLS_MODULE_H
#define NUMATRACE_SYMBOLS_MODULE_H

#include "symbols/elf_file.h"
#include "symbols/sites.h"
#include "symbols/unwind.h"

/* What is known about one instruction. */
struct code_point {
    bool in_runtime; /* in libc or its like */
    bool in_helper;  /* in one of those that is not libc or the loader, such as libnuma */
    struct unwind_rule rule;
    uint32_t site; /* 0 until it has been one */
};

/* Takes over `file`. If that is closed, the module still gives sites with file offsets. */
struct module *module_new(uint64_t identity, const char *path, struct elf_file file);

/* False if its file could not be opened, or has been written to since. */
bool module_is_current(const struct module *module);

/* Cached, and valid until the next call. */
struct code_point *module_code_at(struct module *module, uint64_t file_offset);

uint32_t module_site_at(struct module *module, struct sites *sites, uint64_t file_offset);

/* Looks up function, file and line, unless that has been done. */
void module_name_site(struct site *site);

/* Closes it if it has been open for a while: it grows with each part that is looked into. */
void module_shed_debug_info(struct module *module, uint64_t now);

/* Do this before module_free() if the sites will be looked up later. */
void module_name_all_sites(struct module *module);
void module_free(struct module *module);

#endif
