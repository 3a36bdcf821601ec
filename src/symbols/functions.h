/* The functions in an ELF file's symbol tables. A zeroed one is empty. */
#ifndef NUMATRACE_SYMBOLS_FUNCTIONS_H
#define NUMATRACE_SYMBOLS_FUNCTIONS_H

#include <gelf.h>
#include <stddef.h>

struct function {
    uint64_t start;
    uint64_t size;
    const char *name; /* lives as long as the Elf that it came from */
};

struct functions {
    struct function *items;
    size_t count;
    size_t capacity;
};

void functions_add(struct functions *functions, Elf *elf);

/* NULL if no function covers the address. */
const char *functions_name_at(const struct functions *functions, uint64_t address);

#endif
