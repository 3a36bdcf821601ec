/* Reading the short text files of /proc and /sys. */
#ifndef NUMATRACE_UTIL_SMALL_FILE_H
#define NUMATRACE_UTIL_SMALL_FILE_H

/* The file's text without its last newline, or NULL with errno set. The caller frees it. */
char *read_small_file(const char *path_format, ...) __attribute__((format(printf, 1, 2)));

#endif
