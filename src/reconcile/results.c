#include "reconcile/results.h"

#include <sys/param.h>

#include "event/call_text.h"
#include "util/clock.h"
#include "util/paths.h"
#include "util/units.h"

#define FINDING_LIMIT 20000
#define FOLDED_FINDING_LIMIT 4096
#define REGION_LIMIT 32768
#define FILE_LIMIT 4096
#define THREAD_LIMIT 8192
#define CALL_LIMIT 8192
/* Every process may have drafts, so they keep less. */
#define DRAFT_LIMIT 512
/* How far back to look for the other part of a mapping that is unmapped piece by piece. */
/* A folded finding has the time of its first, and a live view must show a new harm as new. */
#define HARMS_FOLD_WITHIN (3600 * NANOSECONDS_PER_SECOND)
#define NEIGHBOURS_TRIED 4

struct report_task report_task_of(const struct actor *actor)
{
    struct report_task task = {0};

    if (actor) {
        task.pid = actor->pid;
        task.tid = actor->tid;
        task.cgroup = actor->cgroup;
        memcpy(task.comm, actor->comm, sizeof(task.comm));
    }
    return task;
}

char *policy_text(const struct policy *policy)
{
    char text[NODEMASK_TEXT_MAX + 64];

    return xstrdup(policy_format(policy, text, sizeof(text)));
}

char *nodes_text(const struct nodemask *nodes)
{
    char text[NODEMASK_TEXT_MAX];

    return xstrdup(nodemask_format(nodes, text, sizeof(text)));
}

static void absorb_finding(struct report_finding *into, struct report_finding *other)
{
    into->bytes += other->bytes;
    node_bytes_add_all(&into->bytes_by_node, &other->bytes_by_node);
    report_finding_free(other);
}

static bool continues(const struct stored_finding *a, const struct stored_finding *b)
{
    return a->mapping && a->mapping == b->mapping && a->unmapped == b->unmapped &&
           a->site == b->site && a->shown.process.pid == b->shown.process.pid &&
           a->shown.cause == b->shown.cause && a->shown.verdict == b->shown.verdict &&
           a->shown.actor.pid == b->shown.actor.pid &&
           (a->shown.end == b->shown.start || b->shown.end == a->shown.start) &&
           a->shown.count == 1 && b->shown.count == 1 &&
           hash_text(a->shown.policy) == hash_text(b->shown.policy) &&
           hash_text(a->shown.rule) == hash_text(b->shown.rule);
}

static uint64_t folding_key(const struct results *results, const struct stored_finding *finding)
{
    const struct report_finding *shown = &finding->shown;
    bool by_place = results->folded_findings.count < FOLDED_FINDING_LIMIT && !results->is_brief;
    bool by_call = by_place && !shown->kind;
    uint64_t key[] = {
        shown->verdict,
        shown->cause,
        by_place ? finding->site : 0,
        by_place ? finding->first_touch : 0,
        by_call ? shown->process.pid : 0,
        by_call ? hash_text(shown->fix) : 0,
        hash_text(shown->rule),
        finding->folds,
        shown->harm,
        shown->harm ? shown->time / HARMS_FOLD_WITHIN : 0,
        results->is_brief ? hash_with_text(hash_text(shown->process.comm), shown->process.cgroup)
                          : 0,
    };

    return hash_bytes(key, sizeof(key));
}

static void add_folded(struct results *results, struct stored_finding finding)
{
    uint64_t key = folding_key(results, &finding);
    uintptr_t position = (uintptr_t)table_find(&results->folded_findings, key, NULL, 0);

    if (!position) {
        *vector_append(&results->findings) = finding;
        table_add(&results->folded_findings, key, (void *)(uintptr_t)results->findings.count);
        return;
    }
    struct stored_finding *stored = &results->findings.items[position - 1];
    struct report_finding *first = &stored->shown;

    /* A second try strands the same pages, and the next part of a buffer strands others. */
    first->stranded_bytes = stored->attempt == finding.attempt
                                ? MAX(first->stranded_bytes, finding.shown.stranded_bytes)
                                : first->stranded_bytes + finding.shown.stranded_bytes;
    stored->attempt = finding.attempt;
    stored->stranded_is_estimate |= finding.stranded_is_estimate;
    if (first->start != finding.shown.start || first->end != finding.shown.end)
        first->start = first->end = 0;
    first->count += finding.shown.count;
    absorb_finding(first, &finding.shown);
}

void results_add_finding(struct results *results, struct stored_finding finding)
{
    size_t count = results->findings.count;

    finding.shown.count = MAX(finding.shown.count, 1);
    if (finding.folds || results->is_brief ||
        count >= (results->is_draft ? DRAFT_LIMIT : FINDING_LIMIT)) {
        add_folded(results, finding);
        return;
    }
    for (size_t back = 1; back <= MIN(count, NEIGHBOURS_TRIED); back++) {
        struct stored_finding *earlier = &results->findings.items[count - back];

        if (continues(earlier, &finding)) {
            earlier->shown.start = MIN(earlier->shown.start, finding.shown.start);
            earlier->shown.end = MAX(earlier->shown.end, finding.shown.end);
            absorb_finding(&earlier->shown, &finding.shown);
            return;
        }
    }
    *vector_append(&results->findings) = finding;
}

static int compare_worth(const void *left, const void *right)
{
    const struct stored_region *a = left, *b = right;
    uint64_t bytes_a = node_bytes_total(&a->shown.bytes),
             bytes_b = node_bytes_total(&b->shown.bytes);

    if (a->has_findings != b->has_findings)
        return a->has_findings ? -1 : 1;
    if (bytes_a != bytes_b)
        return bytes_a > bytes_b ? -1 : 1;
    return (a->mapping < b->mapping) - (a->mapping > b->mapping);
}

void results_add_region(struct results *results, struct stored_region region)
{
    size_t limit = results->is_draft ? DRAFT_LIMIT : REGION_LIMIT;

    /* What is still mapped is bounded by the model. */
    if (!results->report && results->regions.count >= limit) {
        qsort(results->regions.items, results->regions.count, sizeof(region), compare_worth);
        while (results->regions.count > limit / 2) {
            report_region_free(&results->regions.items[--results->regions.count].shown);
            results->folded_regions++;
        }
    }
    *vector_append(&results->regions) = region;
}

static int compare_file_sizes(const void *left, const void *right)
{
    uint64_t a = node_bytes_total(&((const struct report_file *)left)->bytes);
    uint64_t b = node_bytes_total(&((const struct report_file *)right)->bytes);

    return (a < b) - (a > b);
}

void results_add_file(struct results *results, struct report_file file)
{
    if (results->files.count >= FILE_LIMIT) {
        qsort(results->files.items, results->files.count, sizeof(file), compare_file_sizes);
        while (results->files.count > FILE_LIMIT / 2)
            report_file_free(&results->files.items[--results->files.count]);
    }
    *vector_append(&results->files) = file;
}

static int compare_faults(const void *left, const void *right)
{
    const struct report_thread *a = left, *b = right;
    uint64_t faults_a = a->local_faults + a->remote_faults;
    uint64_t faults_b = b->local_faults + b->remote_faults;

    return (faults_a < faults_b) - (faults_a > faults_b);
}

void results_add_thread(struct results *results, const struct task *task, bool exited)
{
    if (exited && results->threads.count >= THREAD_LIMIT) {
        qsort(results->threads.items, results->threads.count, sizeof(struct report_thread),
              compare_faults);
        while (results->threads.count > THREAD_LIMIT / 2)
            report_thread_free(&results->threads.items[--results->threads.count]);
    }
    *vector_append(&results->threads) = (struct report_thread){
        .task = report_task_of(task->actor),
        .exited = exited,
        .policy = policy_text(policy_of(task->policy)),
        .allowed = nodes_text(&task->allowed),
        .local_faults = task->local_faults,
        .remote_faults = task->remote_faults,
    };
}

static uint64_t hash_mask(const struct wire_user_mask *mask)
{
    struct nodemask nodes = event_mask(&mask->bits);
    size_t words = (size_t)(nodemask_last(&nodes) + 64) / 64;

    return hash_bytes(mask, sizeof(mask->flags) + words * sizeof(nodes.words[0]));
}

/* Everything about a call but its addresses and sizes. */
static uint64_t call_key(const struct call_record *record, bool in_detail)
{
    static const uint8_t telling_arguments[CALL_END][2] = {
        [CALL_MBIND] = {2, 5},     [CALL_SET_MEMPOLICY] = {0, 2}, [CALL_GET_MEMPOLICY] = {2, 4},
        [CALL_HOME_NODE] = {2, 3}, [CALL_MOVE_PAGES] = {0, 5},    [CALL_MIGRATE_PAGES] = {0, 1},
    };
    const struct call_event *event = record->event;
    uint64_t key[] = {
        event->call,
        (uint64_t)record->error,
        record->task->actor->pid,
        record->task->call_site,
        (uint32_t)event->args[telling_arguments[event->call][0]],
        (uint32_t)event->args[telling_arguments[event->call][1]],
        event->call == CALL_GET_MEMPOLICY ? 0 : hash_mask(&event->masks[0]),
        event->call == CALL_MIGRATE_PAGES ? hash_mask(&event->masks[1]) : 0,
        event->node_count ? (uint64_t)event->nodes[0] + 1 : 0,
        record->is_probe,
    };

    return hash_bytes(key, in_detail ? sizeof(key) : 2 * sizeof(key[0]));
}

void results_add_call(struct results *results, const struct model *model,
                      const struct call_record *record)
{
    uint64_t key = call_key(record, true);
    struct stored_call *call = table_find(&results->calls, key, NULL, 0);

    if (!call && results->calls.count >= CALL_LIMIT) {
        key = call_key(record, false);
        call = table_find(&results->calls, key, NULL, 0);
    }
    if (!call) {
        call = xcalloc(1, sizeof(*call));
        call->key = key;
        call->site = record->task->call_site;
        call->shown = (struct report_call){
            .task = report_task_of(record->task->actor),
            .call = record->event->call,
            .arguments = call_arguments_text(record->event),
            .error = record->error,
            .is_probe = record->is_probe,
            .installed = record->installed ? policy_text(record->installed) : NULL,
            .time = model->now - model->began,
        };
        table_add(&results->calls, key, call);
    }
    call->shown.count += record->count;
}

void results_count(struct results *results, enum verdict verdict, const struct node_bytes *bytes)
{
    results->bytes_by_verdict[verdict] += node_bytes_total(bytes);
    if (verdict == VERDICT_VIOLATION)
        node_bytes_add_all(&results->misplaced, bytes);
}

void results_merge(struct results *results, const struct results *draft, bool with_findings)
{
    node_bytes_add_all(&results->misplaced, &draft->misplaced);
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        results->bytes_by_verdict[verdict] += draft->bytes_by_verdict[verdict];
    results->folded_regions += draft->folded_regions;
    for (size_t i = 0; with_findings && i < draft->findings.count; i++) {
        struct stored_finding finding = draft->findings.items[i];

        finding.shown = report_finding_copy(&finding.shown);
        results_add_finding(results, finding);
    }
    vector_for_each (entry, &draft->regions) {
        struct stored_region region = *entry;

        region.shown = report_region_copy(&entry->shown);
        results_add_region(results, region);
    }
}

static void publish_memory(const struct results *results, struct report *report)
{
    node_bytes_add_all(&report->total, &results->total);
    node_bytes_add_all(&report->misplaced, &results->misplaced);
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        report->bytes_by_verdict[verdict] += results->bytes_by_verdict[verdict];
    report->folded_regions += results->folded_regions;
    vector_for_each (entry, &results->regions) {
        struct report_region *region = vector_append(&report->regions);

        *region = report_region_copy(&entry->shown);
        region->is_live = results->report;
    }
    vector_for_each (file, &results->files)
        *vector_append(&report->files) = report_file_copy(file);
}

/* With what is known only now: the sum over repeated calls, and the name of the calling code. */
static void complete_message(struct report_finding *finding, const struct stored_finding *entry)
{
    char *message = finding->message;

    if (!message)
        return;
    if (finding->stranded_bytes)
        finding->message =
            xasprintf("%s; %s%s is stranded", message, entry->stranded_is_estimate ? "about " : "",
                      format_bytes(finding->stranded_bytes).text);
    else if (finding->cause == CAUSE_POLICY_OVERRIDDEN && finding->site)
        finding->message =
            xasprintf("%s; the call came from %s", message, file_name_of(finding->site->module));
    if (finding->message != message)
        free(message);
}

void results_publish(const struct results *results, struct site_source sites, struct report *report)
{
    publish_memory(results, report);
    vector_for_each (entry, &results->findings) {
        struct report_finding *finding = vector_append(&report->findings);

        *finding = report_finding_copy(&entry->shown);
        finding->is_live = results->report;
        finding->site = sites.look_up(sites.context, entry->site);
        finding->first_touch = sites.look_up(sites.context, entry->first_touch);
        complete_message(finding, entry);
    }
    vector_for_each (thread, &results->threads)
        *vector_append(&report->threads) = report_thread_copy(thread);
    table_for_each (struct stored_call, entry, &results->calls) {
        struct report_call *call = vector_append(&report->calls);

        *call = report_call_copy(&entry->shown);
        call->site = sites.look_up(sites.context, entry->site);
    }
}

void results_free(struct results *results)
{
    vector_for_each (finding, &results->findings)
        report_finding_free(&finding->shown);
    vector_for_each (region, &results->regions)
        report_region_free(&region->shown);
    vector_for_each (file, &results->files)
        report_file_free(file);
    vector_for_each (thread, &results->threads)
        report_thread_free(thread);
    table_for_each (struct stored_call, call, &results->calls) {
        report_call_free(&call->shown);
        free(call);
    }
    vector_free(&results->total);
    vector_free(&results->misplaced);
    vector_free(&results->findings);
    vector_free(&results->regions);
    vector_free(&results->files);
    vector_free(&results->threads);
    table_free(&results->folded_findings);
    table_free(&results->calls);
    vector_free(&results->resident);
    extra_counts_free(&results->resident_counts);
    extra_counts_free(&results->last_nodes);
}
