#include "capture/perf_kprobe.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/small_file.h"

int perf_kprobe_open(const char *function, bool on_return)
{
    char *type = read_small_file("/sys/bus/event_source/devices/kprobe/type");

    if (!type) {
        errno = EOPNOTSUPP;
        return -1;
    }
    struct perf_event_attr attributes = {
        .size = sizeof(attributes),
        .type = (uint32_t)strtoul(type, NULL, 10),
        .config = on_return,
        .kprobe_func = (uintptr_t)function,
    };

    free(type);
    return (int)syscall(SYS_perf_event_open, &attributes, -1, sched_getcpu(), -1,
                        PERF_FLAG_FD_CLOEXEC);
}
