#include "reconcile/report.h"

const char *rule_outcome_name(enum rule_outcome outcome)
{
    static const char *const names[] = {
        [RULE_PASSED] = "passed",
        [RULE_FAILED] = "failed",
        [RULE_UNMATCHED] = "unmatched",
        [RULE_UNKNOWN] = "unknown",
    };

    return names[outcome];
}

const struct node_memory *node_memory_in(const node_memory_list *list, int node)
{
    vector_for_each (memory, list)
        if ((int)memory->node == node)
            return memory;
    return NULL;
}

static bool is_weighted(const char *policy)
{
    const char *name = policy_mode_name(MODE_WEIGHTED_INTERLEAVE);

    return policy && strncmp(policy, name, strlen(name)) == 0;
}

bool report_uses_weights(const struct report *report)
{
    vector_for_each (region, &report->regions)
        if (is_weighted(region->policy) || is_weighted(region->thread_policy))
            return true;
    vector_for_each (thread, &report->threads)
        if (is_weighted(thread->policy))
            return true;
    return false;
}

static char *copy_text(const char *text)
{
    return text ? xstrdup(text) : NULL;
}

static struct node_bytes copy_amounts(const struct node_bytes *amounts)
{
    struct node_bytes copy = {0};

    node_bytes_add_all(&copy, amounts);
    return copy;
}

struct report_finding report_finding_copy(const struct report_finding *finding)
{
    struct report_finding copy = *finding;

    copy.bytes_by_node = copy_amounts(&finding->bytes_by_node);
    copy.path = copy_text(finding->path);
    copy.policy = copy_text(finding->policy);
    copy.message = copy_text(finding->message);
    copy.fix = copy_text(finding->fix);
    copy.rule = copy_text(finding->rule);
    copy.node_memory = (node_memory_list){0};
    vector_for_each (node, &finding->node_memory)
        *vector_append(&copy.node_memory) = *node;
    return copy;
}

struct report_region report_region_copy(const struct report_region *region)
{
    struct report_region copy = *region;

    copy.bytes = copy_amounts(&region->bytes);
    copy.path = copy_text(region->path);
    copy.policy = copy_text(region->policy);
    copy.thread_policy = copy_text(region->thread_policy);
    copy.expected_nodes = copy_text(region->expected_nodes);
    return copy;
}

struct report_file report_file_copy(const struct report_file *file)
{
    return (struct report_file){copy_text(file->path), file->kind, copy_amounts(&file->bytes)};
}

struct report_thread report_thread_copy(const struct report_thread *thread)
{
    struct report_thread copy = *thread;

    copy.policy = copy_text(thread->policy);
    copy.allowed = copy_text(thread->allowed);
    return copy;
}

struct report_call report_call_copy(const struct report_call *call)
{
    struct report_call copy = *call;

    copy.arguments = copy_text(call->arguments);
    copy.installed = copy_text(call->installed);
    return copy;
}

void report_finding_free(struct report_finding *finding)
{
    vector_free(&finding->bytes_by_node);
    free(finding->path);
    free(finding->policy);
    free(finding->message);
    free(finding->fix);
    free(finding->rule);
    vector_free(&finding->node_memory);
}

void report_region_free(struct report_region *region)
{
    vector_free(&region->bytes);
    free(region->path);
    free(region->policy);
    free(region->thread_policy);
    free(region->expected_nodes);
}

void report_file_free(struct report_file *file)
{
    free(file->path);
    vector_free(&file->bytes);
}

void report_thread_free(struct report_thread *thread)
{
    free(thread->policy);
    free(thread->allowed);
}

void report_call_free(struct report_call *call)
{
    free(call->arguments);
    free(call->installed);
}

void report_free(struct report *report)
{
    vector_for_each (finding, &report->findings)
        report_finding_free(finding);
    vector_for_each (region, &report->regions)
        report_region_free(region);
    vector_for_each (file, &report->files)
        report_file_free(file);
    vector_for_each (thread, &report->threads)
        report_thread_free(thread);
    vector_for_each (call, &report->calls)
        report_call_free(call);
    vector_for_each (note, &report->divergence_notes)
        free(*note);
    vector_for_each (gap, &report->gaps)
        free(*gap);
    vector_for_each (process, &report->processes) {
        free(process->program);
        free(process->policy);
        vector_free(&process->bytes);
        vector_free(&process->unshared_bytes);
    }
    vector_for_each (sample, &report->timeline)
        vector_free(&sample->bytes);
    vector_for_each (rule, &report->rules) {
        free(rule->name);
        free(rule->nodes);
        free(rule->remark);
    }
    circumstances_free(&report->circumstances);
    vector_free(&report->rules);
    vector_free(&report->processes);
    vector_free(&report->timeline);
    vector_free(&report->flows);
    vector_free(&report->findings);
    vector_free(&report->regions);
    vector_free(&report->files);
    vector_free(&report->threads);
    vector_free(&report->calls);
    vector_free(&report->divergence_notes);
    vector_free(&report->gaps);
    vector_free(&report->node_memory);
    vector_free(&report->fullest_node_memory);
    vector_free(&report->total);
    vector_free(&report->misplaced);
    vector_free(&report->migrations);
    vector_free(&report->routes);
    report_locality_free(&report->locality);
}
