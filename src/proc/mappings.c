#include "proc/mappings.h"

#include <errno.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "event/decode.h"
#include "proc/lines.h"

/* Less than any line, so that a read walks one mapping. */
#define SHORT_READ 8

/* Each line's name is a copy. */
typedef VECTOR(struct maps_line) layout;

struct reading {
    struct snapshot *snapshot;
    pid_t tid;
    unsigned page_shift;
    struct shmem_devices *devices;
    layout before;
    layout after;
    VECTOR(struct numa_maps_line) counts;
};

static enum snapshot_result result_of_error(void)
{
    return errno == ENOENT || errno == ESRCH ? SNAPSHOT_NO_MEMORY : SNAPSHOT_REFUSED;
}

static void read_layout(struct proc_lines *maps, layout *mappings)
{
    struct maps_line mapping;

    rewind(maps->stream);
    for (const char *line; (line = proc_lines_next(maps));) {
        if (!parse_maps_line(line, &mapping))
            continue;
        mapping.name = path_of_maps_name(mapping.name);
        *vector_append(mappings) = mapping;
    }
}

static void free_layout(layout *mappings)
{
    vector_for_each (mapping, mappings)
        free((char *)mapping->name);
    vector_free(mappings);
}

static enum snapshot_result read_counts(struct reading *reading)
{
    enum snapshot_result result = SNAPSHOT_TAKEN;
    struct proc_lines numa_maps;
    struct numa_maps_line counts;

    if (!proc_lines_open(&numa_maps, reading->snapshot->pid, reading->tid, "numa_maps", SIZE_MAX))
        return result_of_error();
    for (const char *line; result == SNAPSHOT_TAKEN && (line = proc_lines_next(&numa_maps));) {
        if (parse_numa_maps_line(line, &counts))
            *vector_append(&reading->counts) = counts;
        else
            result = SNAPSHOT_REFUSED;
    }
    if (ferror(numa_maps.stream))
        result = result_of_error();
    proc_lines_close(&numa_maps);
    errno = EIO;
    return result;
}

/* The open file holds on to one address space, and is empty once that has gone by exit or exec. */
static enum snapshot_result read_files(struct reading *reading)
{
    struct proc_lines maps;

    if (!proc_lines_open(&maps, reading->snapshot->pid, reading->tid, "maps", SIZE_MAX))
        return result_of_error();
    read_layout(&maps, &reading->before);
    enum snapshot_result result = read_counts(reading);
    int error = errno;

    read_layout(&maps, &reading->after);
    proc_lines_close(&maps);
    errno = error;
    return result == SNAPSHOT_TAKEN && !(reading->after.count && reading->counts.count)
               ? SNAPSHOT_NO_MEMORY
               : result;
}

static int compare_start(const void *start, const void *mapping)
{
    uint64_t one = *(const uint64_t *)start, other = ((const struct maps_line *)mapping)->start;

    return (one > other) - (one < other);
}

static const struct maps_line *find_in(const layout *mappings, const struct numa_maps_line *counts)
{
    const struct maps_line *found = mappings->count
                                        ? bsearch(&counts->start, mappings->items, mappings->count,
                                                  sizeof(*found), compare_start)
                                        : NULL;

    return found && found->end - found->start >= node_bytes_total(&counts->bytes) ? found : NULL;
}

/* A mapping that came and went between the two readings is as large as its pages, and unnamed. */
static struct maps_line extent_of(const struct reading *reading,
                                  const struct numa_maps_line *counts)
{
    const struct maps_line *found = find_in(&reading->before, counts);

    found = found ? found : find_in(&reading->after, counts);
    return found ? *found
                 : (struct maps_line){.start = counts->start,
                                      .end = counts->start + counts->anonymous_bytes,
                                      .writable = true,
                                      .name = ""};
}

static bool is_kernels_own(const struct maps_line *extent)
{
    return strncmp(extent->name, "[vvar", 5) == 0 || strcmp(extent->name, "[vdso]") == 0;
}

/* Nobody calls mbind() on the kernel's own mappings, and hardly anybody on the lowest one. */
static struct policy first_threads_policy(const struct reading *reading)
{
    vector_for_each (counts, &reading->counts) {
        struct maps_line extent = extent_of(reading, counts);

        if (is_kernels_own(&extent))
            return counts->policy;
    }
    return reading->counts.items[0].policy;
}

/* A System V segment's inode number is its id, which repeats in each IPC namespace. */
static uint32_t generation_of(const struct reading *reading, const struct maps_line *extent)
{
    char path[64];
    struct stat namespace;

    if (strncmp(extent->name, "/SYSV", 5) != 0)
        return 0;
    snprintf(path, sizeof(path), "/proc/%d/ns/ipc", reading->tid);
    return stat(path, &namespace) == 0 ? (uint32_t) namespace.st_ino : 1;
}

static struct vma_facts facts_of(const struct reading *reading, const struct maps_line *extent,
                                 const struct numa_maps_line *counts)
{
    struct vma_facts vma = {
        .start = extent->start,
        .end = extent->end,
        .pgoff = extent->start >> reading->page_shift,
        .flags = (extent->shared ? VMA_SHARED : 0) | (extent->executable ? VMA_EXECUTABLE : 0) |
                 (strcmp(extent->name, "[heap]") == 0 ? VMA_HEAP : 0) |
                 (strcmp(extent->name, "[stack]") == 0 ? VMA_STACK : 0) |
                 (counts->is_hugetlb ? VMA_HUGETLB : 0),
    };

    if (counts->is_hugetlb && counts->page_size >> reading->page_shift)
        vma.huge_order = (uint32_t)__builtin_ctzll(counts->page_size >> reading->page_shift);
    if (!extent->device || (!extent->shared && strcmp(extent->name, "/dev/zero") == 0))
        return vma;
    vma.pgoff = extent->offset >> reading->page_shift;
    vma.object = (struct object_key){extent->inode, extent->device, generation_of(reading, extent)};
    if (!counts->is_hugetlb && device_is_shmem(reading->devices, extent->device, reading->tid))
        vma.flags |= VMA_SHMEM;
    return vma;
}

static void add_mapping(struct reading *reading, struct numa_maps_line *counts, uint64_t limit)
{
    struct snapshot *snapshot = reading->snapshot;
    struct maps_line extent = extent_of(reading, counts);
    bool has_policy = !policy_equal(&counts->policy, &snapshot->threads.items[0].policy);

    extent.end = MIN(extent.end, limit);
    if (extent.end <= extent.start || is_kernels_own(&extent))
        return;
    struct vma_facts vma = facts_of(reading, &extent, counts);

    if (!counts->bytes.count && !has_policy && !(vma.flags & VMA_SHMEM))
        return;
    if (counts->policy_is_unclear)
        snapshot->doubts |= DOUBT_UNCLEAR_POLICY;
    *vector_append(&snapshot->mappings) = (struct snapshot_mapping){
        .vma = vma,
        .writable = extent.writable,
        .path = object_key_is_set(&vma.object) ? xstrdup(extent.name) : NULL,
        .policy = has_policy ? xmemdup(&counts->policy, sizeof(counts->policy)) : NULL,
        .bytes = counts->bytes,
        .anonymous_bytes = counts->anonymous_bytes,
    };
    counts->bytes = (struct node_bytes){0};
}

static struct plain_mapping first_plain_mapping(const struct reading *reading)
{
    struct plain_mapping plain = {0};

    vector_for_each (counts, &reading->counts) {
        plain.start = counts->start;
        plain.pages_before += node_bytes_total(&counts->bytes) >> reading->page_shift;
        if (policy_equal(&counts->policy, &reading->snapshot->threads.items[0].policy))
            break;
    }
    return plain;
}

enum snapshot_result read_mappings(struct snapshot *snapshot, unsigned page_shift,
                                   struct shmem_devices *devices, struct plain_mapping *plain)
{
    struct reading reading = {.snapshot = snapshot,
                              .tid = snapshot->threads.items[0].tid,
                              .page_shift = page_shift,
                              .devices = devices};
    enum snapshot_result result = read_files(&reading);
    size_t count = reading.counts.count;

    if (result == SNAPSHOT_TAKEN) {
        snapshot->threads.items[0].policy = first_threads_policy(&reading);
        *plain = first_plain_mapping(&reading);
        for (size_t i = 0; i < count; i++)
            add_mapping(&reading, &reading.counts.items[i],
                        i + 1 < count ? reading.counts.items[i + 1].start : UINT64_MAX);
    }
    vector_for_each (counts, &reading.counts)
        vector_free(&counts->bytes);
    vector_free(&reading.counts);
    free_layout(&reading.before);
    free_layout(&reading.after);
    return result;
}

bool read_thread_policy(pid_t pid, pid_t tid, const struct plain_mapping *plain,
                        struct policy *policy)
{
    struct numa_maps_line counts = {0};
    struct proc_lines numa_maps;

    if (!proc_lines_open(&numa_maps, pid, tid, "numa_maps", SHORT_READ))
        return false;
    for (const char *line; counts.start < plain->start && (line = proc_lines_next(&numa_maps));)
        if (parse_numa_maps_line(line, &counts))
            vector_free(&counts.bytes);
    proc_lines_close(&numa_maps);
    if (counts.start != plain->start)
        return false;
    *policy = counts.policy;
    return true;
}
