#include "host/descriptors.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

void descriptors_reserve_standard(void)
{
    /* Writing to a closed standard output still fails; closing standard error asks for silence. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", (fd == STDERR_FILENO ? O_WRONLY : O_RDONLY) | O_CLOEXEC) < 0)
            open("/", O_PATH | O_CLOEXEC);
}

void descriptors_release_inherited(void)
{
    close(STDIN_FILENO);
    close(STDOUT_FILENO);
    descriptors_reserve_standard();

    DIR *listing = opendir("/proc/self/fd");

    if (!listing)
        return;
    /* All of numatrace's own are close-on-exec, and no inherited one can be. */
    for (struct dirent *entry; (entry = readdir(listing));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);

        if (fd > STDERR_FILENO && fcntl(fd, F_GETFD) == 0)
            close(fd);
    }
    closedir(listing);
}
