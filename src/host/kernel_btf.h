/* Questions about the running kernel that its BTF answers. */
#ifndef NUMATRACE_HOST_KERNEL_BTF_H
#define NUMATRACE_HOST_KERNEL_BTF_H

#include <stdbool.h>

#define KERNEL_BTF_PATH "/sys/kernel/btf/vmlinux"

/* Reads it on first use and keeps it. Without it, every question below gets a no. */
bool kernel_btf_is_readable(void);
void kernel_btf_release(void);

/* Answers from this BTF instead, and takes it over. */
struct btf;
void kernel_btf_adopt(struct btf *types);

/* The function's BTF id, or 0. */
int kernel_function_id(const char *name);
bool kernel_has_struct(const char *name);
bool kernel_has_member(const char *structure, const char *member);

/*
 * Whether it exists and its first parameters have the types of these declarations. Values are
 * all alike, as are a page and a folio, and `void *` stands for any pointer.
 */
bool kernel_function_takes(const char *name, const char *parameters);
bool kernel_tracepoint_takes(const char *name, const char *parameters);

/* MAX_NUMNODES, or 0 if it cannot be told. */
int kernel_max_nodes(void);

#endif
