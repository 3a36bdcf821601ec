#include "proc/snapshot.h"

void snapshot_free(struct snapshot *snapshot)
{
    vector_for_each (mapping, &snapshot->mappings) {
        free(mapping->path);
        free(mapping->policy);
        vector_free(&mapping->bytes);
        vector_free(&mapping->runs);
    }
    vector_free(&snapshot->mappings);
    vector_free(&snapshot->threads);
    free(snapshot->cgroup);
    free(snapshot->program);
}
