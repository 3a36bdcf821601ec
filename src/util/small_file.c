#include "util/small_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/memory.h"

#define SIZE_LIMIT ((size_t)64 << 20)

static char *read_all(int fd)
{
    size_t capacity = 4096, length = 0;
    char *text = xrealloc(NULL, capacity, 1);
    ssize_t got;

    while ((got = read(fd, text + length, capacity - length - 1)) > 0 && length < SIZE_LIMIT) {
        length += (size_t)got;
        if (length + 1 == capacity)
            text = xrealloc(text, capacity *= 2, 1);
    }
    if (got) {
        int error = got < 0 ? errno : EFBIG;

        free(text);
        errno = error;
        return NULL;
    }
    text[length - (length && text[length - 1] == '\n')] = '\0';
    return text;
}

char *read_small_file(const char *path_format, ...)
{
    char path[PATH_MAX];
    va_list arguments;

    va_start(arguments, path_format);
    vsnprintf(path, sizeof(path), path_format, arguments);
    va_end(arguments);
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return NULL;
    char *text = read_all(fd);
    int error = errno;

    close(fd);
    errno = error;
    return text;
}
