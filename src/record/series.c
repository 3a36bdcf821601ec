#include "record/series.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "record/blocks.h"
#include "util/order.h"

#define LEAST_DIGITS 6
#define MOST_DIGITS 18

typedef VECTOR(uint64_t) number_list;

struct series {
    char *path;
    const char *stem; /* its last part */
    DIR *directory;
    uint64_t last_number;
    char *newest;
};

/* The caller frees it. */
static char *numbered(const char *stem, uint64_t number)
{
    return xasprintf("%s.%0*" PRIu64, stem, LEAST_DIGITS, number);
}

/* 0 if it is no name of the series. */
static uint64_t number_in(const struct series *series, const char *name)
{
    const char *dot = strrchr(name, '.');
    uint64_t number = dot && strlen(dot + 1) <= MOST_DIGITS ? strtoull(dot + 1, NULL, 10) : 0;
    char *expected = numbered(series->stem, number);
    bool matches = strcmp(name, expected) == 0;

    free(expected);
    return matches ? number : 0;
}

static int highest_first(const void *left, const void *right)
{
    return COMPARE(*(const uint64_t *)right, *(const uint64_t *)left);
}

static number_list list_numbers(const struct series *series)
{
    number_list numbers = {0};

    rewinddir(series->directory);
    for (const struct dirent *entry; (entry = readdir(series->directory));) {
        uint64_t number = number_in(series, entry->d_name);

        if (number)
            *vector_append(&numbers) = number;
    }
    SORT(&numbers, highest_first);
    return numbers;
}

/* -1 unless it is a recording of this user's. */
static int open_recording(const struct series *series, const char *name)
{
    int directory = dirfd(series->directory);
    struct stat file;

    if (fstatat(directory, name, &file, AT_SYMLINK_NOFOLLOW) < 0 || !S_ISREG(file.st_mode) ||
        file.st_uid != geteuid())
        return -1;
    int fd = openat(directory, name, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);

    if (fd < 0 || begins_as_recording(fd))
        return fd;
    close(fd);
    return -1;
}

static bool is_being_written(const struct series *series, uint64_t number)
{
    char *name = numbered(series->stem, number);
    int fd = open_recording(series, name);
    bool is_locked = fd >= 0 && flock(fd, LOCK_SH | LOCK_NB) < 0 && errno == EWOULDBLOCK;

    if (fd >= 0)
        close(fd);
    free(name);
    return is_locked;
}

static int check_series(const struct series *series, struct failure *failure)
{
    struct stat file;

    if (!series->directory)
        return fail(failure, "cannot record to %.300s: %s; name a file in a writable directory",
                    series->path, strerror(errno));
    if (!*series->stem || (stat(series->path, &file) == 0 && !S_ISREG(file.st_mode)))
        return fail(failure,
                    "%.300s is a directory, a pipe or a device; a rotating recording needs a "
                    "file's name, to which it adds numbers",
                    series->path);
    number_list numbers = list_numbers(series);
    bool is_taken = numbers.count && is_being_written(series, numbers.items[0]);

    vector_free(&numbers);
    if (is_taken)
        return fail(failure, "another numatrace records to %.300s; name another file",
                    series->path);
    return 0;
}

struct series *series_open(const char *path, struct failure *failure)
{
    struct series *series = xcalloc(1, sizeof(*series));

    series->path = xstrdup(path);
    const char *slash = strrchr(series->path, '/');

    series->stem = slash ? slash + 1 : series->path;
    char *directory = xasprintf("%.*s.", (int)(series->stem - series->path), series->path);

    series->directory = opendir(directory);
    free(directory);
    if (check_series(series, failure) == 0)
        return series;
    series_free(series);
    return NULL;
}

static const char *newest_name(const struct series *series)
{
    return series->newest + (series->stem - series->path);
}

int series_add_file(struct series *series)
{
    number_list numbers = list_numbers(series);
    uint64_t number = MAX(series->last_number, numbers.count ? numbers.items[0] : 0) + 1;

    vector_free(&numbers);
    free(series->newest);
    series->newest = numbered(series->path, number);
    int fd = openat(dirfd(series->directory), newest_name(series),
                    O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);

    if (fd >= 0) {
        series->last_number = number;
        flock(fd, LOCK_EX | LOCK_NB);
    }
    return fd;
}

const char *series_newest(const struct series *series)
{
    return series->newest;
}

void series_remove_newest(struct series *series)
{
    series->last_number -= unlinkat(dirfd(series->directory), newest_name(series), 0) == 0;
}

void series_prune(struct series *series, unsigned count)
{
    number_list numbers = list_numbers(series);
    size_t recordings = 0;

    vector_for_each (number, &numbers) {
        char *name = numbered(series->stem, *number);
        int fd = open_recording(series, name);

        if (fd >= 0 && ++recordings > count)
            unlinkat(dirfd(series->directory), name, 0);
        if (fd >= 0)
            close(fd);
        free(name);
    }
    vector_free(&numbers);
}

bool series_has_room(const struct series *series, uint64_t bytes)
{
    struct statvfs disk;

    /* One that does not know its size, as ramfs, is tried. */
    return fstatvfs(dirfd(series->directory), &disk) < 0 || !disk.f_blocks ||
           (uint64_t)disk.f_bavail * disk.f_frsize >= bytes;
}

bool series_is_open_to_user(const struct series *series)
{
    struct stat directory;

    if (fstat(dirfd(series->directory), &directory) < 0)
        return false;
    return directory.st_mode & (directory.st_uid == geteuid()    ? S_IWUSR
                                : group_member(directory.st_gid) ? S_IWGRP
                                                                 : S_IWOTH);
}

void series_free(struct series *series)
{
    if (!series)
        return;
    if (series->directory)
        closedir(series->directory);
    free(series->newest);
    free(series->path);
    free(series);
}
