/* Reads a file of /proc line by line, and no further ahead than the caller wishes. */
#ifndef NUMATRACE_PROC_LINES_H
#define NUMATRACE_PROC_LINES_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

struct proc_lines {
    FILE *stream;
    char *line;
    size_t capacity;
    char buffer[4096];
};

/* The kernel walks mappings until it has `read_size` bytes to give. Sets errno. */
bool proc_lines_open(struct proc_lines *lines, pid_t pid, pid_t tid, const char *name,
                     size_t read_size);

/* Without its newline; NULL at the end. */
const char *proc_lines_next(struct proc_lines *lines);
void proc_lines_close(struct proc_lines *lines);

#endif
