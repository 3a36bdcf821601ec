/* What a rule says, and whom it is about. */
#ifndef NUMATRACE_RULES_RULE_H
#define NUMATRACE_RULES_RULE_H

#include "policy/policy.h"
#include "rules/notes.h"
#include "util/vector.h"

#define RULE_LIMIT 256
#define LONGEST_COMM 15
#define DELETED_MARK " (deleted)"

enum memory_kind {
    MEMORY_ANONYMOUS, /* other than the next two; private copies of a file's pages too */
    MEMORY_HEAP,
    MEMORY_STACK,
    MEMORY_SHMEM,
    MEMORY_HUGETLB,
    MEMORY_FILE,
    MEMORY_KINDS,
};

#define ALL_MEMORY ((1U << MEMORY_KINDS) - 1)
#define DEFAULT_MEMORY (ALL_MEMORY & ~(1U << MEMORY_FILE))

enum selector {
    SELECT_COMM,
    SELECT_EXECUTABLE,
    SELECT_CGROUP,
    SELECTORS,
};

struct rule {
    char *name;
    size_t line;
    VECTOR(char *) globs[SELECTORS]; /* one of each list that has any must match */
    /* Kept as text: "all" and "!0" depend on the machine. NULL if it only limits remote use. */
    char *node_list;
    unsigned modes; /* bits by enum policy_mode; 0 for any */
    unsigned kinds; /* bits by enum memory_kind */
    bool spreads;
    double spread_percent; /* how far a node may be from an even share */
    uint64_t tolerated_bytes;
    double tolerated_percent;
    bool limits_remote;
    double max_remote_percent;
};

struct rules {
    struct rule *items;
    size_t count;
    size_t capacity;
    char *file_name;       /* NULL if they come from no file */
    struct notes warnings; /* of what is valid but cannot be meant */
    struct notes remarks;  /* on what may well be meant */
};

/* Its key under `match`. */
const char *selector_name(enum selector selector);

/* Brings the pattern into the form that rule_matches() compares. */
void rule_add_glob(struct rule *rule, enum selector selector, const char *pattern);

bool selector_matches(enum selector selector, const char *glob, const char *name);

/* A name that is not known is NULL, and matches nothing. */
bool rule_matches(const struct rule *rule, const char *const names[SELECTORS]);

/* The nodes that it names on this machine, which may lack them. */
struct nodemask rule_nodes(const struct rule *rule, const struct machine *machine);

void rule_free(struct rule *rule);

#endif
