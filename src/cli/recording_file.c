#include "cli/recording_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/status.h"

#define OWNER_ONLY (S_IRUSR | S_IWUSR)
#define OPEN_FLAGS (O_WRONLY | O_CLOEXEC | O_NOCTTY)

/* An empty file, as mktemp(1) makes, a pipe or a device loses nothing by being written to. */
static bool may_write_into(const struct stat *file)
{
    if (S_ISREG(file->st_mode))
        return !file->st_size && file->st_uid == geteuid() && file->st_nlink == 1;
    return S_ISCHR(file->st_mode) || (S_ISFIFO(file->st_mode) && file->st_uid == geteuid());
}

static int open_existing(const char *path)
{
    struct stat file;
    int fd = -1;

    if (stat(path, &file) == 0 && may_write_into(&file))
        fd = open(path, OPEN_FLAGS | (S_ISREG(file.st_mode) ? O_NOFOLLOW : 0));
    /* The name may lead elsewhere by now. */
    if (fd >= 0 && fstat(fd, &file) == 0 && may_write_into(&file) && !isatty(fd) &&
        (!S_ISREG(file.st_mode) || fchmod(fd, OWNER_ONLY) == 0))
        return fd;
    if (fd >= 0)
        close(fd);
    errno = EEXIST;
    return -1;
}

int recording_file_open(struct recording_file *file, const char *path, struct failure *failure)
{
    int fd = open(path, OPEN_FLAGS | O_CREAT | O_EXCL, OWNER_ONLY);

    *file = (struct recording_file){.path = path, .created = fd >= 0};
    if (fd < 0 && errno == EEXIST)
        fd = open_existing(path);
    if (fd < 0 && errno == EEXIST)
        return fail(failure, "%.300s exists, and -o replaces nothing; remove it or name a new file",
                    path);
    int error = errno;

    if (fd >= 0) {
        file->fd = fd;
        file->recorder = recorder_new(fd);
        error = recorder_error(file->recorder);
    }
    if (!error && fd >= 0)
        return 0;
    recording_file_close(file);
    return fail(failure,
                "cannot record to %.300s: %s; name a file in a writable directory with room", path,
                strerror(error));
}

static void complain_once(struct recording_file *file, int error)
{
    struct failure failure;

    if (!error || file->complained)
        return;
    fail(&failure, "cannot record to %.300s: %s; it is readable up to here, but needs more room",
         file->path, strerror(error));
    complain(&failure);
    file->complained = true;
}

void recording_file_flush(struct recording_file *file)
{
    if (!file->recorder)
        return;
    recorder_flush_if_due(file->recorder);
    complain_once(file, recorder_error(file->recorder));
}

static int take_back(const struct recording_file *file)
{
    return file->created ? unlink(file->path) : ftruncate(file->fd, 0);
}

bool recording_file_close(struct recording_file *file)
{
    if (!file->recorder)
        return !file->complained;
    if (file->begun) {
        recorder_finish(file->recorder);
        complain_once(file, recorder_error(file->recorder));
    } else {
        take_back(file);
    }
    if (close(file->fd) < 0 && file->begun)
        complain_once(file, errno);
    recorder_free(file->recorder);
    file->recorder = NULL;
    return !file->complained;
}
