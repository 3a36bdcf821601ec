/* The text of /proc: every parser gets every input. */
#include <assert.h>

#include "fuzz.h"
#include "proc/page_runs.h"
#include "proc/text.h"
#include "util/cgroup_identity.h"

#define PAGE_SHIFT 12

static void try_numa_maps(const char *text)
{
    struct numa_maps_line line;
    uint64_t pages = 0, expected = 0;

    if (!parse_numa_maps_line(text, &line))
        return;
    assert(line.anonymous_bytes <= node_bytes_total(&line.bytes));
    struct snapshot_mapping mapping = {
        .vma.start = line.start, .bytes = line.bytes, .anonymous_bytes = line.anonymous_bytes};

    runs_from_counts(&mapping, &line.policy.nodes, PAGE_SHIFT);
    vector_for_each (run, &mapping.runs)
        pages += run->count;
    vector_for_each (share, &line.bytes)
        expected += share->bytes >> PAGE_SHIFT;
    assert(pages == expected);
    vector_free(&mapping.runs);
    vector_free(&line.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size), *cgroup = parse_cgroup_path(text);
    struct cgroup_identity identity = cgroup_identify(cgroup);
    struct stat_line stat;
    struct maps_line mapping;
    struct nodemask nodes;
    uint32_t device;

    assert(!*identity.container_id ||
           strlen(identity.container_id) == sizeof(identity.container_id) - 1);
    if (parse_stat(text, &stat))
        assert(strlen(stat.comm) < WIRE_COMM_SIZE && stat.cpu >= 0);
    if (parse_maps_line(text, &mapping)) {
        assert(mapping.start < mapping.end);
        free(path_of_maps_name(mapping.name));
    }
    if (parse_allowed_nodes(text, &nodes))
        assert(!nodemask_is_empty(&nodes));
    parse_tmpfs_mount(text, &device);
    try_numa_maps(text);
    free(cgroup);
    free(text);
    return 0;
}
