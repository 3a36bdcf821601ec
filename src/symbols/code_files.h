/* The files that events have named, and a bounded number of them open. A zeroed one is empty. */
#ifndef NUMATRACE_SYMBOLS_CODE_FILES_H
#define NUMATRACE_SYMBOLS_CODE_FILES_H

#include "symbols/module.h"
#include "util/range_map.h"

struct code_file;

struct code_files {
    struct table by_label;
    VECTOR(struct code_file *) open;
    uint64_t clock;
};

/* What a mapping of this file is labelled with. */
uint64_t code_file_label(const struct object_key *key);

void code_files_name(struct code_files *files, const struct object_event *event);
void code_files_forget(struct code_files *files, const struct object_key *key);

/* Process `pid` has newly mapped the file as code: opens it, or again if it has changed. */
void code_files_hold(struct code_files *files, const struct object_key *key, uint32_t pid,
                     const struct labelled_range *mapping);

/* NULL if the file is not known. Valid until the next call on `files`. */
struct module *code_files_module(struct code_files *files, uint32_t pid,
                                 const struct labelled_range *mapping);

void code_files_shed_debug_info(struct code_files *files, uint64_t now);

void code_files_free(struct code_files *files);

#endif
