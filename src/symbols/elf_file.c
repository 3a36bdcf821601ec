#include "symbols/elf_file.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/table.h"

static bool is_wanted_file(int fd, const struct object_key *key)
{
    struct stat file;

    /* stat() gives another device on overlayfs and btrfs, and overlayfs may add high bits. */
    return fstat(fd, &file) == 0 && S_ISREG(file.st_mode) &&
           (!key || (uint32_t)file.st_ino == (uint32_t)key->inode);
}

/* Some file systems give a new file the number of the one just deleted. */
static bool is_wanted_generation(int fd, const struct object_key *key)
{
    long generation = 0;

    return !key || !key->generation || ioctl(fd, FS_IOC_GETVERSION, &generation) < 0 ||
           (uint32_t)generation == key->generation;
}

static int open_regular(const char *path, const struct object_key *key)
{
    const int flags = O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;
    /* O_PATH looks without opening: opening a device can do harm. */
    int handle = open(path, O_PATH | O_CLOEXEC), fd = -1;
    char same_file[64];

    if (handle < 0)
        return -1;
    if (is_wanted_file(handle, key)) {
        snprintf(same_file, sizeof(same_file), "/proc/self/fd/%d", handle);
        fd = open(access(same_file, F_OK) == 0 ? same_file : path, flags);
    }
    close(handle);
    if (fd < 0 || (is_wanted_file(fd, key) && is_wanted_generation(fd, key)))
        return fd;
    close(fd);
    return -1;
}

bool elf_file_open(struct elf_file *file, const char *path, const struct object_key *key)
{
    int fd = open_regular(path, key);

    if (fd < 0)
        return false;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(fd, ELF_C_READ, NULL);

    if (elf_kind(elf) != ELF_K_ELF) {
        elf_end(elf);
        close(fd);
        return false;
    }
    *file = (struct elf_file){elf, fd};
    return true;
}

void elf_file_done_reading(struct elf_file *file)
{
    if (!file->elf || file->fd < 0)
        return;
    elf_cntl(file->elf, ELF_C_FDDONE);
    close(file->fd);
    file->fd = -1;
}

void elf_file_close(struct elf_file *file)
{
    elf_file_done_reading(file);
    elf_end(file->elf);
    file->elf = NULL;
}

uint64_t elf_file_stamp(const struct elf_file *file)
{
    struct stat status;

    if (!file->elf || fstat(file->fd, &status) < 0)
        return 0;
    const int64_t facts[] = {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};

    return hash_bytes(facts, sizeof(facts));
}
