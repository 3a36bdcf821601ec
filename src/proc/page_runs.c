#include "proc/page_runs.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The target's mappings are locked for one slice at a time. */
#define SLICE_PAGES 1024
#define MOST_PAGES_TO_ASK (UINT64_C(1) << 22)
#define FEW_PAGES (UINT64_C(1) << 15)
#define MOST_HOLES_PER_PAGE 16
#define PAGEMAP_PRESENT (UINT64_C(1) << 63)
#define PAGEMAP_OF_FILE (UINT64_C(1) << 61)

static void add_run(struct snapshot_mapping *mapping, struct page_run run)
{
    struct page_run *last =
        mapping->runs.count ? &mapping->runs.items[mapping->runs.count - 1] : NULL;

    run.order = (uint8_t)mapping->vma.huge_order;
    if (last && last->page + last->count == run.page && last->node == run.node &&
        last->flags == run.flags && last->count <= UINT32_MAX - run.count)
        last->count += run.count;
    else
        *vector_append(&mapping->runs) = run;
}

struct node_query {
    struct snapshot_mapping *mapping;
    pid_t tid;
    int pagemap;
    unsigned page_shift;
    struct node_bytes found;
};

/* pagemap tells which pages are present and which are copies; move_pages() tells their nodes. */
static bool ask_about_slice(struct node_query *query, uint64_t first, size_t count)
{
    uint64_t entries[SLICE_PAGES];
    uintptr_t addresses[SLICE_PAGES];
    int nodes[SLICE_PAGES];
    size_t present = 0, size = count * sizeof(entries[0]);

    if (pread(query->pagemap, entries, size, (off_t)(first * sizeof(entries[0]))) != (ssize_t)size)
        return false;
    for (size_t i = 0; i < count; i++)
        if (entries[i] & PAGEMAP_PRESENT)
            addresses[present++] = (first + i) << query->page_shift;
    /* Without target nodes this moves nothing. */
    if (present && syscall(SYS_move_pages, query->tid, present, addresses, NULL, nodes, 0) < 0)
        return false;
    for (size_t i = 0; i < present; i++) {
        uint64_t page = addresses[i] >> query->page_shift;

        if (nodes[i] < 0 || nodes[i] >= MAX_NODES)
            continue;
        node_bytes_add(&query->found, nodes[i], UINT64_C(1) << query->page_shift);
        add_run(query->mapping,
                (struct page_run){page, 1, (uint16_t)nodes[i], 0,
                                  entries[page - first] & PAGEMAP_OF_FILE ? 0 : RUN_ANONYMOUS});
    }
    return true;
}

bool runs_by_asking(struct snapshot_mapping *mapping, pid_t tid, unsigned page_shift)
{
    uint64_t page = mapping->vma.start >> page_shift, end = mapping->vma.end >> page_shift;
    uint64_t resident = node_bytes_total(&mapping->bytes) >> page_shift;
    char path[64];

    if (end - page > MIN(FEW_PAGES + resident * MOST_HOLES_PER_PAGE, MOST_PAGES_TO_ASK))
        return false;
    snprintf(path, sizeof(path), "/proc/%d/pagemap", tid);
    struct node_query query = {mapping, tid, open(path, O_RDONLY | O_CLOEXEC), page_shift, {0}};
    bool answered = true;

    if (query.pagemap < 0)
        return false;
    for (; answered && page < end; page += SLICE_PAGES)
        answered = ask_about_slice(&query, page, MIN(SLICE_PAGES, end - page));
    close(query.pagemap);
    /* Some kernels do not find pages that NUMA balancing has marked. */
    answered &= query.found.count == mapping->bytes.count;
    vector_for_each (share, &mapping->bytes)
        answered &= node_bytes_on(&query.found, share->node) == share->bytes;
    vector_free(&query.found);
    if (!answered)
        vector_free(&mapping->runs);
    return answered;
}

static void lay_out(struct snapshot_mapping *mapping, uint64_t *page, uint64_t pages, int node,
                    uint8_t flags)
{
    for (uint32_t count; pages; pages -= count, *page += count) {
        count = (uint32_t)MIN(pages, UINT32_MAX);
        add_run(mapping, (struct page_run){*page, count, (uint16_t)node, 0, flags | RUN_SOMEWHERE});
    }
}

void runs_from_counts(struct snapshot_mapping *mapping, const struct nodemask *likely,
                      unsigned page_shift)
{
    uint64_t page = mapping->vma.start >> page_shift;
    uint64_t anonymous_left = mapping->anonymous_bytes >> page_shift;

    for (int round = 0; round < 2; round++) {
        vector_for_each (share, &mapping->bytes) {
            uint64_t pages = share->bytes >> page_shift, anonymous = MIN(pages, anonymous_left);

            if (nodemask_has(likely, share->node) != (round == 0))
                continue;
            lay_out(mapping, &page, anonymous, share->node, RUN_ANONYMOUS);
            lay_out(mapping, &page, pages - anonymous, share->node, 0);
            anonymous_left -= anonymous;
        }
    }
}
