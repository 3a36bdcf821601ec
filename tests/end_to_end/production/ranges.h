/* For workloads that make ranges of memory and say where their pages are. Any failure exits. */
#ifndef NUMATRACE_TESTS_RANGES_H
#define NUMATRACE_TESTS_RANGES_H

#include <stddef.h>
#include <sys/mman.h>

#define READ_WRITE (PROT_READ | PROT_WRITE)
#define PRIVATE (MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)

void *checked(void *mapping, const char *what);
void must(long result, const char *what);

/* Guard pages keep it from merging with its neighbours. */
char *reserve(size_t length);
char *map_at(char *start, size_t length, int flags);
char *map_interleaved(size_t length);

void set_policy(char *start, size_t length, int mode, unsigned long nodes);
/* Over every node, in small pages. */
char *interleave(char *start, size_t length);

void touch(char *start, size_t length);
/* The kernel makes these pages without a fault, so only a reading finds them. */
char *fill_quietly(char *start, size_t length);

/* Prints what move_pages() says of the range, as a line of JSON. */
char *tell(const char *name, char *start, size_t length);

#endif
