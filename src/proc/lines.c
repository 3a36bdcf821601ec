#include "proc/lines.h"

#include <stdlib.h>
#include <sys/param.h>

bool proc_lines_open(struct proc_lines *lines, pid_t pid, pid_t tid, const char *name,
                     size_t read_size)
{
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/task/%d/%s", pid, tid, name);
    lines->line = NULL;
    lines->capacity = 0;
    lines->stream = fopen(path, "re");
    if (lines->stream)
        setvbuf(lines->stream, lines->buffer, _IOFBF, MIN(read_size, sizeof(lines->buffer)));
    return lines->stream;
}

const char *proc_lines_next(struct proc_lines *lines)
{
    ssize_t length = getline(&lines->line, &lines->capacity, lines->stream);

    if (length <= 0 || lines->line[length - 1] != '\n')
        return NULL;
    lines->line[length - 1] = '\0';
    return lines->line;
}

void proc_lines_close(struct proc_lines *lines)
{
    fclose(lines->stream);
    free(lines->line);
}
