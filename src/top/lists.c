#include "top/lists.h"

#include <inttypes.h>
#include <sys/param.h>

#include "output/entries.h"
#include "output/locality_phrases.h"
#include "output/ranking.h"
#include "util/clock.h"
#include "util/table.h"

#define NODES_SPELLED_OUT 4

/* Three digits or so and a letter: "512", "4.0K", "32M". */
static struct phrase abbreviate(double amount, double base)
{
    const char *unit = " KMGTPE";

    for (; amount >= 999.5; unit++)
        amount /= base;
    if (*unit == ' ')
        return phrase("%.0f", amount);
    return phrase("%.*f%c", amount < 9.95, amount, *unit);
}

static void add_bytes(struct top_row *row, uint64_t bytes)
{
    top_row_add(row, bytes, bytes ? abbreviate((double)bytes, 1024).text : "-");
}

static void add_count(struct top_row *row, uint64_t count)
{
    top_row_add(row, count, abbreviate((double)count, 1000).text);
}

static void add_id(struct top_row *row, uint32_t id)
{
    top_row_add(row, id, id ? phrase("%u", id).text : "-");
}

/* "0:32M 3:1.0M", largest first, so that cutting it loses the least. */
static void add_nodes(struct top_row *row, const struct node_bytes *amounts)
{
    struct ranking largest = {0};
    struct phrase list = {""};

    vector_for_each (share, amounts)
        ranking_offer(&largest, share, share->bytes);
    for (size_t i = 0; i < MIN(largest.count, NODES_SPELLED_OUT); i++) {
        const struct node_share *share = largest.items[i].item;

        list = phrase("%s%s%d:%s", list.text, i ? " " : "", share->node,
                      abbreviate((double)share->bytes, 1024).text);
    }
    if (largest.offered > NODES_SPELLED_OUT)
        list = phrase("%s +%zu", list.text, largest.offered - NODES_SPELLED_OUT);
    top_row_add(row, largest.count ? ((const struct node_share *)largest.items[0].item)->node : 0,
                list.text);
}

static void add_remote_share(struct top_row *row, uint64_t local, uint64_t remote)
{
    double share = remote ? (double)remote / (double)(local + remote) : 0;

    top_row_add(row, (uint64_t)(share * 1e6),
                local + remote ? phrase("%.0f%%", 100 * share).text : "-");
}

/* Accepts NULL. */
static void add_remote_use(struct top_row *row, const struct usage *usage)
{
    if (usage && usage->is_known)
        top_row_add(row, 1 + (uint64_t)(usage->remote_share * 1e6),
                    phrase_share(usage->remote_share).text);
    else
        top_row_add(row, 0, "-");
}

/* The usage of each that still runs, by its tid. */
static struct table usages_of(const struct locality_task *tasks, size_t count)
{
    struct table by_tid = {0};

    for (size_t i = 0; i < count; i++)
        if (tasks[i].is_live)
            table_add(&by_tid, hash_number(tasks[i].task.tid), (void *)&tasks[i].usage);
    return by_tid;
}

static void add_rate(struct top_row *row, struct top_source source, uint64_t now, uint64_t before)
{
    double seconds =
        (double)(source.now->age.taken - source.before->age.taken) / (double)NANOSECONDS_PER_SECOND;
    /* An exec starts a process's counts again. */
    uint64_t gain = now >= before ? now - before : now;

    if (source.before->age.taken && seconds > 0)
        add_count(row, (uint64_t)((double)gain / seconds + 0.5));
    else
        top_row_add(row, 0, "-");
}

static bool concerns(struct top_source source, const struct report_task *task)
{
    return !source.process || source.process->pid == task->pid;
}

/* By pid, the largest region that has a range policy. */
static struct table largest_bound_regions(const struct report *report)
{
    struct table by_pid = {0};

    vector_for_each (region, &report->regions) {
        if (!region->is_live || !region->policy)
            continue;
        uint64_t hash = hash_number(region->process.pid);
        const struct report_region *known = table_find(&by_pid, hash, NULL, 0);

        if (known && node_bytes_total(&known->bytes) >= node_bytes_total(&region->bytes))
            continue;
        if (known)
            table_remove(&by_pid, hash, known);
        table_add(&by_pid, hash, region);
    }
    return by_pid;
}

static struct phrase policy_of_process(const struct report_process *process,
                                       const struct report_region *bound)
{
    struct phrase own = phrase_policy(process->policy);

    return bound && strcmp(own.text, "default") == 0 ? phrase("*%s", bound->policy) : own;
}

static void list_processes(struct top_table *table, struct top_source source)
{
    static const struct report_process newborn;
    struct table earlier = {0}, bound = largest_bound_regions(&source.now->report);
    const struct report_locality *locality = &source.now->report.locality;
    struct table usages = usages_of(locality->processes.items, locality->processes.count);

    vector_for_each (process, &source.before->report.processes)
        table_add(&earlier, hash_number(process->task.pid), process);
    vector_for_each (process, &source.now->report.processes) {
        uint64_t hash = hash_number(process->task.pid);
        const struct report_process *before = table_find(&earlier, hash, NULL, 0);
        struct top_row *row = vector_append(&table->rows);

        before = before ? before : &newborn;
        *row = (struct top_row){process->task.pid, process, process->task.cgroup,
                                process->misplaced_bytes != 0,
                                .weight = node_bytes_total(&process->bytes)};
        add_id(row, process->task.pid);
        top_row_add(row, 0, process->task.comm);
        add_bytes(row, row->weight);
        add_nodes(row, &process->bytes);
        top_row_add(row, 0, policy_of_process(process, table_find(&bound, hash, NULL, 0)).text);
        add_remote_share(row, process->local_faults, process->remote_faults);
        add_rate(row, source, process->local_faults + process->remote_faults,
                 before->local_faults + before->remote_faults);
        add_rate(row, source, process->migrated_pages, before->migrated_pages);
        add_remote_use(row, table_find(&usages, hash_number(process->task.tid), NULL, 0));
        add_bytes(row, process->misplaced_bytes);
    }
    table_free(&earlier);
    table_free(&bound);
    table_free(&usages);
}

static void list_findings(struct top_table *table, struct top_source source)
{
    entry_list entries = entries_of(&source.now->report, ENTRIES_BY_PROCESS_AND_STATE);

    vector_for_each (entry, &entries) {
        const struct report_finding *finding = entry->largest;
        uint64_t gravity = finding->harm ? VERDICT_COUNT + VERDICT_VIOLATION + finding->harm
                                         : finding->is_live * VERDICT_COUNT + finding->verdict;

        if (!concerns(source, &finding->process))
            continue;
        struct top_row *row = vector_append(&table->rows);

        *row = (struct top_row){entry->key, finding, finding->rule,
                                finding->harm ||
                                    (finding->is_live && finding->verdict == VERDICT_VIOLATION),
                                .weight = entry->bytes};
        top_row_add(row, finding->is_information ? 0 : gravity, finding_label(finding));
        top_row_add(row, 0, finding->is_live ? "now" : "past");
        top_row_add(row, 0, phrase_process(&finding->process).text);
        top_row_add(row, 0, cause_name(finding->cause));
        add_bytes(row, entry->bytes);
        add_nodes(row, &entry->bytes_by_node);
        top_row_add(row, 0, finding->policy);
    }
    entries_free(&entries);
}

static void list_locality(struct top_table *table, struct top_source source)
{
    vector_for_each (finding, &source.now->report.locality.findings) {
        uint64_t identity[] = {finding->process.pid, finding->cause, finding->start};

        if (!concerns(source, &finding->process))
            continue;
        struct top_row *row = vector_append(&table->rows);

        *row = (struct top_row){hash_bytes(identity, sizeof(identity)), finding, finding->path,
                                .weight = finding->bytes};
        top_row_add(row, 0, finding->is_live ? "now" : "past");
        top_row_add(row, 0, phrase_process(&finding->process).text);
        top_row_add(row, 0, locality_cause_name(finding->cause));
        add_bytes(row, finding->bytes);
        top_row_add(row, (uint64_t)finding->weight, phrase_share(finding->share).text);
        top_row_add(row, 0, finding->used_at ? phrase_site(finding->used_at).text : "-");
    }
}

static uint64_t region_id(const struct report_task *process, uint64_t start)
{
    return hash_number(hash_number(process->pid) ^ start);
}

static void list_regions(struct top_table *table, struct top_source source)
{
    struct table usages = {0};

    vector_for_each (region, &source.now->report.locality.regions)
        if (region->is_live)
            table_add(&usages, region_id(&region->process, region->start), &region->usage);
    vector_for_each (region, &source.now->report.regions) {
        if (!region->is_live || !concerns(source, &region->process))
            continue;
        struct top_row *row = vector_append(&table->rows);

        *row = (struct top_row){region_id(&region->process, region->start), region, region->path,
                                region->misplaced_bytes != 0,
                                .weight = node_bytes_total(&region->bytes)};
        add_id(row, region->process.pid);
        top_row_add(row, region->start, phrase("%" PRIx64, region->start).text);
        top_row_add(row, 0, region->path ? basename(region->path) : region->kind);
        add_bytes(row, row->weight);
        add_nodes(row, &region->bytes);
        top_row_add(row, 0,
                    phrase_policy(region->policy ? region->policy : region->thread_policy).text);
        add_remote_use(row, table_find(&usages, row->id, NULL, 0));
        add_bytes(row, region->misplaced_bytes);
    }
    table_free(&usages);
}

static void list_threads(struct top_table *table, struct top_source source)
{
    const struct report_locality *locality = &source.now->report.locality;
    struct table usages = usages_of(locality->threads.items, locality->threads.count);

    vector_for_each (thread, &source.now->report.threads) {
        if (thread->exited || !concerns(source, &thread->task))
            continue;
        struct top_row *row = vector_append(&table->rows);
        const struct usage *usage = table_find(&usages, hash_number(thread->task.tid), NULL, 0);

        *row = (struct top_row){.id = thread->task.tid, .item = thread};
        add_id(row, thread->task.tid);
        top_row_add(row, 0, thread->task.comm);
        top_row_add(row, 0, phrase_policy(thread->policy).text);
        top_row_add(row, 0, thread->allowed);
        add_count(row, thread->local_faults + thread->remote_faults);
        add_remote_share(row, thread->local_faults, thread->remote_faults);
        top_row_add(row, 0, usage ? phrase_node_shares(&usage->by_cpu_node).text : "-");
        add_remote_use(row, usage);
    }
    table_free(&usages);
}

static const struct top_column process_columns[] = {
    {"PID", COLUMN_ID},
    {"COMMAND", COLUMN_TEXT},
    {"RES", COLUMN_AMOUNT},
    {"BY NODE", COLUMN_NODES},
    {"POLICY", COLUMN_TEXT},
    {"REMOTE", COLUMN_AMOUNT},
    {"FLT/s", COLUMN_AMOUNT},
    {"MIG/s", COLUMN_AMOUNT},
    {"R.USE", COLUMN_AMOUNT},
    {"MISPLACED", COLUMN_AMOUNT},
    {0},
};

static const struct top_column finding_columns[] = {
    {"VERDICT", COLUMN_VERDICT}, {"WHEN", COLUMN_TEXT},
    {"PROCESS", COLUMN_TEXT},    {"CAUSE", COLUMN_TEXT},
    {"BYTES", COLUMN_AMOUNT},    {"BY NODE", COLUMN_NODES},
    {"POLICY", COLUMN_TEXT},     {0},
};

static const struct top_column region_columns[] = {
    {"PID", COLUMN_ID},       {"ADDRESS", COLUMN_ID},       {"MEMORY", COLUMN_TEXT},
    {"RES", COLUMN_AMOUNT},   {"BY NODE", COLUMN_NODES},    {"POLICY", COLUMN_TEXT},
    {"R.USE", COLUMN_AMOUNT}, {"MISPLACED", COLUMN_AMOUNT}, {0},
};

static const struct top_column locality_columns[] = {
    {"WHEN", COLUMN_TEXT},
    {"PROCESS", COLUMN_TEXT},
    {"CAUSE", COLUMN_TEXT},
    {"BYTES", COLUMN_AMOUNT},
    {"SHARE", COLUMN_AMOUNT},
    {"USED IN", COLUMN_TEXT},
    {0},
};

static const struct top_column thread_columns[] = {
    {"TID", COLUMN_ID},
    {"THREAD", COLUMN_TEXT},
    {"POLICY", COLUMN_TEXT},
    {"CPUSET NODES", COLUMN_TEXT},
    {"FAULTS", COLUMN_AMOUNT},
    {"REMOTE", COLUMN_AMOUNT},
    {"RAN ON", COLUMN_TEXT},
    {"R.USE", COLUMN_AMOUNT},
    {0},
};

static const struct list_kind {
    const char *name;
    void (*fill)(struct top_table *table, struct top_source source);
    const struct top_column *columns; /* up to one with no heading */
    const char *first_sorting;
} kinds[LIST_COUNT] = {
    [LIST_PROCESSES] = {"Processes", list_processes, process_columns, "MISPLACED"},
    [LIST_FINDINGS] = {"Findings", list_findings, finding_columns, "VERDICT"},
    [LIST_REGIONS] = {"Regions", list_regions, region_columns, "MISPLACED"},
    [LIST_THREADS] = {"Threads", list_threads, thread_columns, "FAULTS"},
    [LIST_LOCALITY] = {"Locality findings", list_locality, locality_columns, "SHARE"},
};

const char *top_list_name(enum top_list list)
{
    return kinds[list].name;
}

int top_list_first_sorting(enum top_list list)
{
    int column = 0;

    while (strcmp(kinds[list].columns[column].heading, kinds[list].first_sorting) != 0)
        column++;
    return column;
}

struct top_table top_list_make(enum top_list list, struct top_source source)
{
    struct top_table table = {.columns = kinds[list].columns};

    while (table.columns[table.column_count].heading)
        table.column_count++;
    kinds[list].fill(&table, source);
    return table;
}

const struct report_finding *top_finding_in(const struct report *report,
                                            const struct report_region *region)
{
    vector_for_each (finding, &report->findings)
        if (finding->is_live && finding->process.pid == region->process.pid &&
            finding->start < region->end && region->start < finding->end)
            return finding;
    return NULL;
}

const struct locality_finding *top_locality_finding_in(const struct report *report, uint32_t pid,
                                                       const struct report_region *region)
{
    vector_for_each (finding, &report->locality.findings)
        if (finding->is_live && finding->process.pid == pid &&
            (!region || (finding->start < region->end && region->start < finding->end)))
            return finding;
    return NULL;
}
