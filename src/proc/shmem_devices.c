#include "proc/shmem_devices.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "proc/text.h"
#include "util/small_file.h"

/* memfds, System V segments and shared anonymous memory are on a mount that nothing lists. */
static bool is_internal_mount(uint32_t device)
{
    int fd = memfd_create("numatrace", MFD_CLOEXEC);
    struct stat file;

    if (fd < 0)
        return false;
    bool matches =
        fstat(fd, &file) == 0 && kernel_device(major(file.st_dev), minor(file.st_dev)) == device;

    close(fd);
    return matches;
}

static bool is_tmpfs_for(pid_t task, uint32_t device)
{
    char *text = read_small_file("/proc/%d/mountinfo", task), *rest = text;
    bool found = false;
    uint32_t mounted;

    while (rest && !found)
        found = parse_tmpfs_mount(strsep(&rest, "\n"), &mounted) && mounted == device;
    free(text);
    return found;
}

bool device_is_shmem(struct shmem_devices *known, uint32_t device, pid_t task)
{
    /* A file system without a disk has the major number 0. */
    if (device >= kernel_device(1, 0))
        return false;
    vector_for_each (entry, known)
        if (entry->device == device)
            return entry->is_shmem;
    bool is_shmem = is_internal_mount(device) || is_tmpfs_for(task, device);

    *vector_append(known) = (struct known_device){device, is_shmem};
    return is_shmem;
}
