#include "reconcile/shortage.h"

#include "model/fit.h"
#include "reconcile/results.h"
#include "util/order.h"
#include "util/units.h"

/* A trace keeps thousands of findings, and a machine may have hundreds of nodes. */
#define MOST_NODES_LISTED 8
/* Reclaiming less of a node than this would not have helped for long. */
#define WORTHY_CACHE_PART 10

static int roomiest_first(const void *left, const void *right)
{
    return COMPARE(((const struct node_memory *)right)->free,
                   ((const struct node_memory *)left)->free);
}

void shortage_add_figures(struct report_finding *finding, const struct memory_reading *reading,
                          const struct nodemask *short_nodes)
{
    const struct node_memory *fullest = memory_reading_fullest(reading, short_nodes);
    node_memory_list others = {0};

    if (!fullest)
        return;
    for (const struct node_memory *node = reading->nodes; node < reading->nodes + reading->count;
         node++)
        if (node != fullest)
            *vector_append(&others) = *node;
    SORT(&others, roomiest_first);
    *vector_append(&finding->node_memory) = *fullest;
    for (size_t i = 0; i < others.count && i + 1 < MOST_NODES_LISTED; i++)
        *vector_append(&finding->node_memory) = others.items[i];
    vector_free(&others);
}

static const char *remedy_for(const struct node_memory *node)
{
    if (node->cache >= node->total / WORTHY_CACHE_PART)
        return "drop that node's page cache first, or use MPOL_BIND, which reclaims it instead of "
               "spilling";
    return node->shared > node->anonymous
               ? "delete shared memory or tmpfs files on that node, or allow more nodes with "
                 "MPOL_PREFERRED_MANY"
               : "put less on that node, or allow more nodes with MPOL_PREFERRED_MANY; there is "
                 "little cache to reclaim, so MPOL_BIND would swap or run out";
}

/* Besides a shortage that came and went between two readings. */
static const char *other_explanation(const struct page_view *view,
                                     const struct page_history *history)
{
    if (history->order)
        return ", or no free block was large enough for a huge page";
    return is_objects_page(view, history) && view->object->kind == OBJECT_FILE
               ? ", or the node held its share of dirty pages"
               : "";
}

/* Of an interleave's nodes only one was asked, and where its turn is not known, the fullest. */
static char *name_short_nodes(const struct origin *origin, const struct nodemask *nodes)
{
    const struct node_memory *fullest = memory_reading_fullest(origin->memory, nodes);
    bool interleaves = policy_interleaves(policy_of(origin->history.governing));

    if (nodemask_is_empty(nodes))
        return xstrdup("the CPU's own node");
    if (interleaves && fullest)
        return xasprintf("node %d", (int)fullest->node);
    char *list = nodes_text(nodes);
    char *name = xasprintf("%s %s",
                           nodemask_count(nodes) == 1 ? "node"
                           : interleaves              ? "one of nodes"
                                                      : "each of nodes",
                           list);

    free(list);
    return name;
}

void shortage_word_spill(struct report_finding *finding, const struct page_view *view,
                         const struct origin *origin)
{
    struct nodemask nodes = origin_short_nodes(origin);
    char *where = name_short_nodes(origin, &nodes);
    struct short_text since = model_time_text(view->model, origin->time);
    const char *fix = "free memory on that node (the page cache counts), or allow more nodes with "
                      "MPOL_PREFERRED_MANY";

    shortage_add_figures(finding, origin->memory, &nodes);
    const struct node_memory *node = finding->node_memory.items;

    if (view->object && view->object->kind == OBJECT_HUGETLB) {
        finding->message =
            xasprintf("%s had no free huge page from %s on, so they came from another node's pool",
                      where, since.text);
        fix = "raise nr_hugepages under /sys/devices/system/node for that node";
    } else if (!node || node_looks_short(node)) {
        finding->message =
            xasprintf("%s was short of free memory from %s on, so the allocator took another",
                      where, since.text);
        fix = node ? remedy_for(node) : fix;
    } else {
        finding->message =
            xasprintf("the allocator passed over %s from %s on; the nearest reading has %s free "
                      "there, so the shortage was brief%s",
                      where, since.text, format_bytes(node->free).text,
                      other_explanation(view, &origin->history));
    }
    finding->fix = xstrdup(fix);
    free(where);
}
