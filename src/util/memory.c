#include "util/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* glibc keeps freed blocks up to this size at hand, but before 2.41 its calloc() ignores them. */
#define LARGEST_CACHED_BLOCK 1024

static void *or_exit(void *block)
{
    if (!block) {
        fputs("numatrace: out of memory; raise its memory limit or trace fewer processes\n",
              stderr);
        exit(2);
    }
    return block;
}

void *xcalloc(size_t count, size_t size)
{
    size_t bytes;

    if (__builtin_mul_overflow(count, size, &bytes) || bytes > LARGEST_CACHED_BLOCK)
        return or_exit(calloc(count, size));
    void *block = or_exit(malloc(bytes ? bytes : 1));

    /* Unlike memset(), this keeps a compiler from making the two a calloc() again. */
    explicit_bzero(block, bytes);
    return block;
}

void *xrealloc(void *block, size_t count, size_t size)
{
    return or_exit(reallocarray(block, count ? count : 1, size ? size : 1));
}

void *xmemdup(const void *block, size_t size)
{
    void *copy = or_exit(malloc(size ? size : 1));

    return size ? memcpy(copy, block, size) : copy;
}

void *xmap_shared(size_t size)
{
    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    return or_exit(block == MAP_FAILED ? NULL : block);
}

char *xstrdup(const char *text)
{
    return or_exit(strdup(text));
}

char *xasprintf(const char *format, ...)
{
    va_list arguments;
    char *text;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return or_exit(length < 0 ? NULL : text);
}
