#include "output/entries.h"

#include <sys/param.h>

#include "output/phrases.h"
#include "util/order.h"
#include "util/table.h"

/* By its words: a loop that was unrolled or inlined has several addresses for one line. */
static uint64_t hash_site(const struct call_site *site)
{
    return site ? hash_text(phrase_site(site).text) : 0;
}

/* What struck these pages took no notice of which code had touched or bound them. */
static bool comes_from_outside(enum cause cause)
{
    switch (cause) {
    case CAUSE_NUMA_BALANCING:
    case CAUSE_DEMOTION:
    case CAUSE_HOTPLUG:
    case CAUSE_CPUSET_CHANGE:
    case CAUSE_HUGE_PAGE_COLLAPSE:
    case CAUSE_KSM_MERGE:
    case CAUSE_SWAP_IN:
    case CAUSE_MOVED_BY_KERNEL:
    case CAUSE_UNSEEN:
        return true;
    default:
        return false;
    }
}

static uint64_t source_of(const struct report_finding *finding)
{
    if (finding->cause == CAUSE_NODE_SHORT)
        return (finding->node_memory.count ? 2 * finding->node_memory.items[0].node : 0) +
               (hash_text(finding->kind) == hash_text("hugetlb"));
    if (finding->cause == CAUSE_MOVED_BY_CALL)
        return finding->site ? hash_site(finding->site) : finding->actor.pid;
    /* One place can go wrong in several ways, and each needs its own remedy. */
    uint64_t remedy = hash_text(finding->fix);

    if (comes_from_outside(finding->cause))
        return remedy;
    return remedy ^ hash_site(finding->site ? finding->site : finding->first_touch);
}

/* Neither the size nor the end is part of it: they grow as the program goes on. */
static uint64_t occasion_of(const struct report_finding *finding)
{
    enum cause cause = finding->cause;

    if (comes_from_outside(cause) || cause == CAUSE_NODE_SHORT || cause == CAUSE_MOVED_BY_CALL)
        return 0;
    return finding->bytes ? finding->start : finding->time;
}

static uint64_t key_of(const struct report_finding *finding, enum entry_division division)
{
    uint64_t key[] = {
        finding->verdict,
        finding->cause,
        finding->harm,
        source_of(finding),
        hash_text(finding->rule),
        division != ENTRIES_WHOLE ? finding->process.pid : 0,
        division == ENTRIES_BY_PROCESS_AND_STATE && finding->is_live,
        division == ENTRIES_BY_OCCASION ? occasion_of(finding) : 0,
    };

    return hash_bytes(key, sizeof(key));
}

static void add_member(struct finding_entry *entry, const struct report_finding *finding)
{
    const struct report_finding *other = entry->largest;

    entry->many_processes |= finding->process.pid != other->process.pid;
    entry->many_cgroups |= hash_text(finding->process.cgroup) != hash_text(other->process.cgroup);
    entry->many_policies |= hash_text(finding->policy) != hash_text(other->policy);
    entry->many_touches |= finding->first_touch != other->first_touch &&
                           hash_site(finding->first_touch) != hash_site(other->first_touch);
    entry->first_time = MIN(entry->first_time, finding->time);
    entry->last_time = MAX(entry->last_time, finding->time);
    entry->count += MAX(finding->count, 1);
    entry->bytes += finding->bytes;
    node_bytes_add_all(&entry->bytes_by_node, &finding->bytes_by_node);
    *vector_append(&entry->members) = finding;
    if (finding->bytes > other->bytes)
        entry->largest = finding;
}

static unsigned gravity_of(const struct report_finding *finding)
{
    return finding->is_information ? 0 : finding->harm * VERDICT_COUNT + finding->verdict;
}

static int compare_entries(const void *left, const void *right)
{
    const struct finding_entry *a = left, *b = right;

    if (gravity_of(a->largest) != gravity_of(b->largest))
        return COMPARE(gravity_of(b->largest), gravity_of(a->largest));
    return a->bytes != b->bytes ? COMPARE(b->bytes, a->bytes) : COMPARE(a->largest, b->largest);
}

entry_list entries_of(const struct report *report, enum entry_division division)
{
    struct table positions = {0};
    entry_list entries = {0};

    vector_for_each (finding, &report->findings) {
        uint64_t key = key_of(finding, division);
        uintptr_t position = (uintptr_t)table_find(&positions, key, NULL, 0);

        if (!position) {
            *vector_append(&entries) =
                (struct finding_entry){.key = key, .largest = finding, .first_time = finding->time};
            position = entries.count;
            table_add(&positions, key, (void *)position);
        }
        add_member(&entries.items[position - 1], finding);
    }
    table_free(&positions);
    SORT(&entries, compare_entries);
    return entries;
}

void entries_free(entry_list *entries)
{
    vector_for_each (entry, entries) {
        vector_free(&entry->members);
        vector_free(&entry->bytes_by_node);
    }
    vector_free(entries);
}

const char *finding_label(const struct report_finding *finding)
{
    return finding->is_information ? "info" : verdict_name(finding->verdict);
}
