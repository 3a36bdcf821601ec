#include "cli/destination.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/progress.h"
#include "record/blocks.h"

/* A traced command shares the standard streams, and may have made them non-blocking. */
static ssize_t write_all(void *cookie, const char *bytes, size_t size)
{
    struct destination *destination = cookie;

    if (destination->is_terminal)
        progress_pause();
    for (size_t done = 0; done < size && !destination->error;) {
        ssize_t written = write(destination->fd, bytes + done, size - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = destination->fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            destination->error = errno;
    }
    if (destination->is_terminal)
        progress_resume();
    return (ssize_t)size;
}

static bool is_open_as(const struct stat *file, int fd)
{
    struct stat other;

    return fstat(fd, &other) == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

static bool is_writable(int fd)
{
    return (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY;
}

/* Opening /dev/stdout anew would overwrite what the command has written there. */
static int standard_stream_for(const char *path)
{
    struct stat file;

    if (!path)
        return STDERR_FILENO;
    if (strcmp(path, "-") == 0)
        return STDOUT_FILENO;
    if (stat(path, &file) == 0)
        for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
            if (is_open_as(&file, fd) && is_writable(fd))
                return fd;
    return -1;
}

static int open_file(struct destination *destination, const char *path)
{
    const int flags = O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY;
    int fd = open(path, flags | O_EXCL, 0666);
    struct stat file;

    destination->unused = fd >= 0;
    if (fd < 0 && errno == EEXIST)
        fd = open(path, flags, 0666);
    destination->own_file = fd >= 0 && fstat(fd, &file) == 0 && S_ISREG(file.st_mode);
    return fd;
}

int destination_open(struct destination *destination, const char *path, struct failure *failure)
{
    int standard = standard_stream_for(path);

    *destination =
        (struct destination){.name = path, .is_standard_output = standard == STDOUT_FILENO};
    if (standard >= 0)
        destination->name = standard == STDOUT_FILENO ? "standard output" : "standard error";
    if (standard == STDOUT_FILENO && !is_writable(standard))
        return fail(failure, "standard output is closed; name a file instead of '-'");
    if (standard < 0 && file_is_recording(path))
        return fail(failure, "%.300s is a recording and would be destroyed; name another file",
                    path);
    destination->fd =
        standard >= 0 ? fcntl(standard, F_DUPFD_CLOEXEC, 0) : open_file(destination, path);
    if (destination->fd >= 0)
        destination->stream =
            fopencookie(destination, "w", (cookie_io_functions_t){.write = write_all});
    if (!destination->stream)
        return fail(failure, "cannot write to %.300s: %s; name a file in a writable directory",
                    destination->name, strerror(errno));
    destination->is_terminal = isatty(destination->fd);
    /* Whole lines, so that a command's output does not land in the middle of one. */
    if (standard >= 0)
        setvbuf(destination->stream, NULL, _IOLBF, 0);
    return 0;
}

bool destination_same_file(const struct destination *a, const struct destination *b)
{
    struct stat file;

    return a->own_file && b->own_file && fstat(a->fd, &file) == 0 && is_open_as(&file, b->fd);
}

void destination_begin(struct destination *destination)
{
    destination->unused = false;
    if (destination->own_file && ftruncate(destination->fd, 0) < 0)
        destination->error = errno;
}

int destination_close(struct destination *destination, struct failure *failure)
{
    if (!destination->stream)
        return 0;
    fclose(destination->stream);
    destination->stream = NULL;
    if (close(destination->fd) < 0 && !destination->error)
        destination->error = errno;
    if (destination->unused)
        unlink(destination->name);
    if (!destination->error)
        return 0;
    /* A reader such as head(1) has left on purpose. */
    if (destination->error == EPIPE)
        return fail(failure, "%s", "");
    return fail(failure,
                "cannot write to %.300s: %s; the output is cut short, so send it elsewhere",
                destination->name, strerror(destination->error));
}
