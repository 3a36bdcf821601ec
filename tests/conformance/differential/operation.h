/* Sequences of operations, and their text form. docs/semantics.md describes the language. */
#ifndef NUMATRACE_DIFFERENTIAL_OPERATION_H
#define NUMATRACE_DIFFERENTIAL_OPERATION_H

#include <stdio.h>

#include "policy/policy.h"
#include "util/vector.h"

enum operation_kind {
    OP_MMAP,
    OP_MUNMAP,
    OP_MREMAP,
    OP_MPROTECT,
    OP_DONTNEED,
    OP_REMOVE,
    OP_PAGEOUT,
    OP_READ,
    OP_WRITE,
    OP_POKE,
    OP_PWRITE,
    OP_FILL,
    OP_MBIND,
    OP_SET_MEMPOLICY,
    OP_GET_MEMPOLICY,
    OP_HOME_NODE,
    OP_MOVE_PAGES,
    OP_MIGRATE_PAGES,
    OP_THREAD,
    OP_FORK,
    OP_EXEC,
    OP_EXIT,
    OP_CPU,
    OP_CAPABILITY,
    OP_JOIN,
    OP_MEMS,
    OP_WEIGHT,
    OP_TMPFS,
    OP_EXHAUST,
    OP_WHERE,
    OP_KIND_COUNT,
};

enum backing {
    BACKING_ANONYMOUS,
    BACKING_INACCESSIBLE,
    BACKING_HUGETLB,
    BACKING_SHARED_ANONYMOUS,
    BACKING_MEMFD,
    BACKING_SYSV, /* with SHM_HUGETLB in a sequence of huge pages */
    BACKING_TMPFS,
    BACKING_FILE,
    BACKING_COUNT,
};

/* Besides the slot of a task. */
enum target {
    TARGET_SELF = -1,
    TARGET_MISSING = -2,
    TARGET_KERNEL_THREAD = -3,
};

enum pointer {
    POINTER_VALID,
    POINTER_NULL,
    POINTER_BAD,
};

#define UNSET INT64_MIN
/* More words than the kernel ever reads or writes for one mask. */
#define MASK_WORDS 520

/* Positions and counts are in cells: pages of the sequence's size. */
struct operation {
    enum operation_kind kind;
    int64_t task;
    int64_t at;
    int64_t count;
    int64_t skew;   /* bytes added to the address */
    int64_t length; /* in bytes, instead of `count` */
    int64_t backing;
    int64_t private;
    int64_t offset; /* into the file */
    int64_t to;     /* mremap's destination */
    int64_t mode;
    int64_t flags;
    int64_t maxnode;
    int64_t mask;  /* enum pointer */
    int64_t words; /* how many of the mask's words are accessible */
    int64_t stray; /* a bit to set beyond those that `nodes` can hold */
    int64_t out;   /* enum pointer: get_mempolicy's mode, move_pages' arrays */
    int64_t target;
    int64_t node;
    int64_t value;
    struct nodemask nodes;
    struct nodemask from;
    const char *expected; /* the answer that a written case demands, or NULL */
};

struct sequence {
    char name[80];
    int64_t base;  /* the address of cell 0 */
    int64_t order; /* a cell has 2^order base pages */
    VECTOR(struct operation) operations;
};

struct sequence_list {
    VECTOR(struct sequence) sequences;
    VECTOR(char *) texts; /* what `expected` points into */
};

struct operation operation_new(enum operation_kind kind);
const char *operation_name(enum operation_kind kind);
void operation_print(const struct operation *original, FILE *stream);

int sequence_cell_count(const struct sequence *sequence);
void sequence_print_header(const struct sequence *sequence, FILE *stream);
void sequence_print(const struct sequence *sequence, FILE *stream);

/* Appends the file's sequences, or ends the program with a message. */
void sequence_list_read(struct sequence_list *list, const char *path);
void sequence_list_free(struct sequence_list *list);

#endif
