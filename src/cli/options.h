/* A subcommand's options, described once for both parsing and --help. */
#ifndef NUMATRACE_CLI_OPTIONS_H
#define NUMATRACE_CLI_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "util/failure.h"

struct option_spec {
    const char *name;
    char letter;            /* 0 if it has no short form */
    bool value_is_optional; /* `set` then gets NULL, as it does for a flag */
    const char *value_name; /* NULL for a flag */
    const char *help;       /* may have several lines */
    /* The failure need only say what is wanted: the option and its value are put before it. */
    int (*set)(void *settings, const char *value, struct failure *failure);
};

struct option_group {
    const char *title;
    const struct option_spec *options; /* up to one with no name */
    void *settings;
};

enum operands {
    OPERANDS_NONE,
    OPERANDS_ANYWHERE, /* before, between or after the options */
    OPERANDS_COMMAND,  /* the first one ends the options */
};

struct syntax {
    const char *name;
    const char *usage; /* what follows the name */
    const char *description;
    const char *epilogue; /* examples and the like; may be NULL */
    enum operands operands;
    const struct option_group *groups;
    size_t group_count;
};

enum {
    OPTIONS_FAILED = -1,
    OPTIONS_WANT_HELP = -2,
};

/* Sets every option. Returns the index of the first operand, or one of the two values above. */
int options_parse(const struct syntax *syntax, int argc, char **argv, struct failure *failure);

void options_print_help(const struct syntax *syntax, FILE *out);

/* Parses, and prints any help or complaint. Gives the operands, or NULL and the exit status. */
char **options_read(const struct syntax *syntax, int argc, char **argv, int *status);

/* The index of `value` among `names`, in any letter case; or -1 and a failure that lists them. */
int options_choose(const char *value, const char *const *names, size_t count,
                   struct failure *failure);

#endif
