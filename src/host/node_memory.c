#include "host/node_memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysinfo.h>

#include "util/clock.h"
#include "util/memory.h"
#include "util/small_file.h"

#define KIB 1024

static uint64_t number_after(const char *text, const char *label)
{
    const char *line = text ? strstr(text, label) : NULL;

    return line ? strtoull(line + strlen(label), NULL, 10) : 0;
}

struct node_memory node_memory_read(int node)
{
    char *text = read_small_file("/sys/devices/system/node/node%d/meminfo", node);
    uint64_t files = number_after(text, " FilePages:") * KIB;
    uint64_t shared = number_after(text, " Shmem:") * KIB;
    struct node_memory memory = {
        .node = (uint64_t)node,
        .total = number_after(text, " MemTotal:") * KIB,
        .free = number_after(text, " MemFree:") * KIB,
        .cache = files - MIN(files, shared),
        .shared = shared,
        .anonymous = number_after(text, " AnonPages:") * KIB,
    };

    free(text);
    return memory;
}

struct node_memory_event *node_memory_read_all(const struct machine *machine)
{
    size_t most = (size_t)nodemask_count(&machine->with_memory);
    struct node_memory_event *event = xcalloc(1, sizeof(*event) + most * sizeof(event->nodes[0]));

    nodemask_for_each (node, &machine->with_memory) {
        event->nodes[event->count] = node_memory_read(node);
        event->count += event->nodes[event->count].total != 0;
    }
    event->taken = monotonic_time();
    event->head = (struct event){.type = EVENT_NODE_MEMORY,
                                 .size = sizeof(*event) + event->count * sizeof(event->nodes[0]),
                                 .time = event->taken};
    return event;
}

uint64_t node_memory_total_free(void)
{
    struct sysinfo machine;

    return sysinfo(&machine) ? 0 : (uint64_t)machine.freeram * machine.mem_unit;
}

bool node_memory_count_spills(uint64_t *spills)
{
    char *text = read_small_file("/proc/vmstat");
    /* vm.numa_stat=0 clears them all. */
    bool is_counted = number_after(text, "\nnuma_hit ") != 0;

    *spills = number_after(text, "\nnuma_miss ");
    free(text);
    return is_counted;
}
