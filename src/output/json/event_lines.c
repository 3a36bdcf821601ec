#include "output/json/event_lines.h"

#include "event/call_text.h"
#include "event/losses.h"
#include "event/saved.h"
#include "event/targets.h"
#include "output/event_context.h"
#include "output/json/circumstances.h"
#include "output/json/values.h"

struct event_lines {
    FILE *out;
    struct site_source sites;
    struct page_locator locator;
    struct event_context context;
    /* Forks and execs wait here for the task event that gives the new pid or name. */
    VECTOR(struct fork_event) unnamed;
};

/* What people look for in logs. Lines about pages are too many to carry a clock time. */
static const bool is_dated[EVENT_TYPE_END] = {
    [EVENT_HOST] = true,      [EVENT_TARGET] = true,  [EVENT_SAVED] = true,
    [EVENT_LOSS] = true,      [EVENT_FORK] = true,    [EVENT_EXEC] = true,
    [EVENT_EXIT] = true,      [EVENT_CALL] = true,    [EVENT_REBIND] = true,
    [EVENT_MIGRATION] = true, [EVENT_STARVED] = true, [EVENT_NODE_RECLAIM] = true,
};

static json_t *begin_line(const struct event_lines *lines, const char *name,
                          const struct event *event)
{
    const struct known_task *task = event_context_task(&lines->context, event->task);
    const struct known_space *space = event_context_space(&lines->context, event->space);
    uint64_t time = event_context_time(&lines->context, event);
    json_t *line = json_object();

    put_member(line, "event", json_string(name));
    put_member(line, "time_ns", to_json_count(time));
    if (is_dated[event->type] && lines->context.clock.count)
        put_member(line, "time", to_json_time(&lines->context.clock, time));
    if (task) {
        put_member(line, "pid", to_json_count(task->pid));
        put_member(line, "tid", to_json_count(task->tid));
        put_member(line, "comm", to_json_text(task->comm));
    }
    if (space)
        put_member(line, "owner_pid", to_json_count(space->pid));
    return line;
}

static void put_range(json_t *line, uint64_t start, uint64_t end)
{
    put_member(line, "start", to_json_address(start));
    put_member(line, "end", to_json_address(end));
}

static void put_mask(json_t *line, const char *name, const struct wire_mask *wire)
{
    struct nodemask nodes = event_mask(wire);

    put_member(line, name, to_json_nodes(&nodes));
}

static void put_policy(const struct event_lines *lines, json_t *line, const char *name,
                       const struct wire_policy *wire)
{
    struct policy policy = event_policy(&lines->context.dialect, wire);

    put_member(line, name, to_json_policy(&policy));
}

static void put_path(const struct event_lines *lines, json_t *line, const struct object_key *key)
{
    const struct known_object *object = event_context_object(&lines->context, key);

    if (object && object->path)
        put_member(line, "path", to_json_text(object->path));
}

static void put_node(json_t *line, const char *name, int node)
{
    put_member(line, name, node < 0 || node >= MAX_NODES ? json_null() : json_integer(node));
}

static void describe_machine(const struct event_lines *lines, json_t *line, const void *body)
{
    const struct machine_event *event = body;

    put_member(line, "hooks", json_string(hook_set_name(event->hooks)));
    put_member(line, "page_size", to_json_count(UINT64_C(1) << lines->context.page_shift));
    put_mask(line, "nodes", &event->online);
}

static void describe_host(json_t *line, const struct host_event *event)
{
    put_host(line, event);
    put_member(line, "command", to_json_text(event_host_text(event, HOST_COMMAND)));
}

static void describe_target(json_t *line, const struct target_event *event)
{
    char *text = target_event_name(event);

    put_target(line, event->kind, text, event->state);
    free(text);
}

static void describe_site(const struct event_lines *lines, json_t *line, const void *body)
{
    const struct site_event *event = body;

    put_member(line, "of", json_string(event->purpose == STACK_OF_CALL ? "call" : "touch"));
    if (event->purpose != STACK_OF_CALL)
        put_member(line, "address", to_json_address(event->address));
    put_member(line, "site", to_json_site(lines->sites.look_up(lines->sites.context, event->site)));
}

static void describe_task(const struct event_lines *lines, json_t *line,
                          const struct task_event *event)
{
    put_member(line, "traced", json_boolean(event->flags & TASK_TRACED));
    put_policy(lines, line, "policy", &event->policy);
    put_mask(line, "allowed", &event->allowed);
}

static void describe_fork(const struct event_lines *lines, json_t *line,
                          const struct fork_event *event)
{
    const struct known_task *parent = event_context_task(&lines->context, event->parent_task);

    put_member(line, "parent_pid", parent ? to_json_count(parent->pid) : json_null());
    put_member(line, "parent_tid", parent ? to_json_count(parent->tid) : json_null());
    put_member(line, "shares_memory", json_boolean(event->head.space == event->parent_space));
}

static void describe_mapping(const struct event_lines *lines, json_t *line,
                             const struct mapping_event *event)
{
    static const char *const occasions[] = {"seen", "created", "after-call", "found"};
    struct policy policy = event_mapping_policy(&lines->context.dialect, event);
    bool created = event->occasion == MAPPING_CREATED;

    if (event->occasion < ARRAY_SIZE(occasions))
        put_member(line, "how", json_string(occasions[event->occasion]));
    put_range(line, created ? event->start : event->vma.start,
              created ? event->end : event->vma.end);
    put_member(line, "shared", json_boolean(event->vma.flags & VMA_SHARED));
    put_path(lines, line, &event->vma.object);
    put_member(line, "policy", to_json_policy(&policy));
}

static void describe_remap(json_t *line, const struct remap_event *event)
{
    put_range(line, event->from, event->from + event->length);
    put_member(line, "new_start", to_json_address(event->to));
}

static void describe_shared_policy(const struct event_lines *lines, json_t *line,
                                   const struct object_policy_event *event)
{
    put_path(lines, line, &event->object);
    put_member(line, "index", to_json_count(event->first));
    put_member(line, "pages", to_json_count(event->end - event->first));
    put_policy(lines, line, "policy", &event->policy);
}

static json_t *installed_policy(const struct event_lines *lines, const struct call_event *event)
{
    struct policy thread = event_policy(&lines->context.dialect, &event->thread_policy);

    if (event->result < 0)
        return json_null();
    if (event->call == CALL_SET_MEMPOLICY)
        return to_json_policy(&thread);
    if ((event->call != CALL_MBIND && event->call != CALL_HOME_NODE) || !event->args[1])
        return json_null();
    return to_json_policy(
        event_context_policy_at(&lines->context, event->head.space, event->args[0]));
}

static void describe_call(const struct event_lines *lines, json_t *line,
                          const struct call_event *event)
{
    char *arguments = call_arguments_text(event);

    put_member(line, "call", json_string(policy_call_name(event->call)));
    put_member(line, "arguments", json_string(arguments));
    put_member(line, "result", json_integer(event->result));
    put_member(line, "error", to_json_error(event->result < 0 ? (int)-(uint64_t)event->result : 0));
    put_member(line, "denied", json_boolean(event->flags & CALL_DENIED));
    put_member(line, "installed", installed_policy(lines, event));
    free(arguments);
}

static void describe_migration(json_t *line, const struct migration_event *event)
{
    put_member(line, "reason", json_string(move_reason_name(event->reason)));
    put_member(line, "pages", to_json_count(event->moved));
    put_member(line, "failures", to_json_count(event->failed));
    put_member(line, "duration_ns", to_json_count(event->duration));
}

static void describe_starvation(json_t *line, const struct starved_event *event)
{
    static const char *const ways[] = {"oom-policy",       "oom-cpuset",        "hugetlb",
                                       "hugetlb-populate", "hugetlb-fallocate", "hugetlb-reserve"};

    put_member(line, "how", json_string(ways[event->how]));
    if (event->how >= STARVED_HUGETLB) {
        put_member(line, "address", event->address ? to_json_address(event->address) : json_null());
        return;
    }
    put_mask(line, "nodes", &event->nodes);
    put_member(line, "victim_pid", to_json_count(event->victim_pid));
}

static void describe_sample(const struct event_lines *lines, json_t *line,
                            const struct sample_event *event)
{
    uint64_t page = event->address >> lines->context.page_shift, end = page + 1;

    put_node(line, "cpu_node", event->head.cpu_node);
    put_member(line, "address", to_json_address(event->address));
    put_node(line, "node",
             lines->locator.node_of(lines->locator.context, event->head.space, page, &end));
    put_member(line, "exact", json_boolean(!(event->flags & SAMPLE_BASE_ONLY)));
    put_member(line, "writes", json_boolean(event->flags & SAMPLE_WRITES));
    put_member(line, "site", to_json_site(lines->sites.look_up(lines->sites.context, event->site)));
}

static void describe_reclaim(json_t *line, const struct node_reclaim_event *event)
{
    put_node(line, "node", (int)event->node);
    put_member(line, "pages", to_json_count(event->pages));
    put_member(line, "duration_ns", to_json_count(event->duration));
}

static void describe(const struct event_lines *lines, json_t *line, const struct event *event)
{
    const void *body = event;
    const struct range_event *range = body;

    switch (event->type) {
    case EVENT_MACHINE:
        return describe_machine(lines, line, body);
    case EVENT_HOST:
        return describe_host(line, body);
    case EVENT_TARGET:
        return describe_target(line, body);
    case EVENT_LOSS:
        put_member(line, "kind", json_string(loss_name(event_loss_kind(body))));
        return put_member(line, "count", to_json_count(((const struct loss_event *)body)->count));
    case EVENT_SITE:
        return describe_site(lines, line, body);
    case EVENT_TASK:
        return describe_task(lines, line, body);
    case EVENT_FORK:
        return describe_fork(lines, line, body);
    case EVENT_MAPPING:
        return describe_mapping(lines, line, body);
    case EVENT_UNMAP:
    case EVENT_DISCARD:
    case EVENT_UNREAD:
    case EVENT_PINNED:
        return put_range(line, range->start, range->end);
    case EVENT_REMAP:
        return describe_remap(line, body);
    case EVENT_OBJECT_POLICY:
        return describe_shared_policy(lines, line, body);
    case EVENT_CALL:
        return describe_call(lines, line, body);
    case EVENT_REBIND:
        return put_mask(line, "allowed", &((const struct rebind_event *)body)->allowed);
    case EVENT_MIGRATION:
        return describe_migration(line, body);
    case EVENT_STARVED:
        return describe_starvation(line, body);
    case EVENT_SAMPLE:
        return describe_sample(lines, line, body);
    case EVENT_NODE_RECLAIM:
        return describe_reclaim(line, body);
    default:
        return;
    }
}

static bool changes_node(const struct pages_event *event)
{
    return event->what == PAGES_MOVED || event->what == PAGES_COLLAPSED;
}

static void write_run(const struct event_lines *lines, const struct pages_event *event,
                      const struct page_run *run, int from)
{
    static const char *const hows[PAGES_WHAT_END] = {
        [PAGES_NEW] = "new",
        [PAGES_MAPPED] = "mapped",
        [PAGES_FAULTED] = "faulted",
        [PAGES_POPULATED] = "populated",
        [PAGES_FOUND] = "found",
        [PAGES_PRESENT] = "present",
        [PAGES_COLLAPSED] = "collapsed",
        [PAGES_RECLAIMED] = "reclaimed",
        [PAGES_FILLED] = "filled",
        [PAGES_REMOVED] = "removed",
    };
    const struct event_context *context = &lines->context;
    const struct known_task *task = event_context_task(context, event->head.task);
    const struct policy *policy = event_context_range_policy(context, event, run->page);
    bool moved = event->what == PAGES_MOVED || event->what == PAGES_OBJECT_MOVED;
    json_t *line = begin_line(lines, moved ? "move" : "pages", &event->head);

    if (moved)
        put_member(line, "reason", json_string(move_reason_name(event->reason)));
    else
        put_member(line, "how", json_string(hows[event->what]));
    if (event->what < PAGES_FILLED)
        put_member(line, "address",
                   run->flags & RUN_SOMEWHERE ? json_null()
                                              : to_json_address(run->page << context->page_shift));
    else
        put_member(line, "index", to_json_count(run->page));
    put_path(lines, line, &event->vma.object);
    put_member(line, "pages", to_json_count(run->count));
    put_member(line, "order", to_json_count(run->order));
    if (moved || changes_node(event))
        put_node(line, "from", from);
    put_node(line, moved ? "to" : "node", run->node);
    put_member(line, "cpu", to_json_count(event->slot / WIRE_SLOTS_PER_CPU));
    put_node(line, "cpu_node", event->head.cpu_node);
    /* A mover's own policy says nothing about the pages. */
    if (!policy && task && !moved)
        policy = &task->policy;
    put_member(line, "policy", policy ? to_json_policy(policy) : json_null());
    write_json(line, JSON_COMPACT, lines->out);
}

/* Pages that arrive together may have come from several nodes: each of those gets a line. */
static void write_run_by_origin(const struct event_lines *lines, const struct pages_event *event,
                                const struct page_run *run)
{
    const struct page_locator *locator = &lines->locator;
    uint64_t end = run->page + run->count;
    struct page_run part = *run;
    int from = NO_NODE;

    part.count = 0;
    for (uint64_t page = run->page, next; page < end; page = next) {
        next = end;
        int node = locator->node_of(locator->context, event->head.space, page, &next);

        if (part.count && node != from) {
            write_run(lines, event, &part, from);
            part.page = page;
        }
        from = node;
        part.count = (uint32_t)(next - part.page);
    }
    if (part.count)
        write_run(lines, event, &part, from);
}

static void write_pages(const struct event_lines *lines, const struct pages_event *event)
{
    bool departed = event->what == PAGES_RECLAIMED || event->what == PAGES_REMOVED;

    for (size_t i = 0; i < event->run_count; i++) {
        /* A reading of the page tables also lists their holes. */
        if (event->runs[i].node == WIRE_NO_NODE && !departed)
            continue;
        if (changes_node(event))
            write_run_by_origin(lines, event, &event->runs[i]);
        else
            write_run(lines, event, &event->runs[i], NO_NODE);
    }
}

static void write_simple(const struct event_lines *lines, const struct event *event)
{
    /* The other types are bookkeeping, and show in the lines that depend on them. */
    static const char *const names[EVENT_TYPE_END] = {
        [EVENT_MACHINE] = "machine",     [EVENT_LOSS] = "loss",
        [EVENT_SITE] = "site",           [EVENT_TASK] = "task",
        [EVENT_FORK] = "fork",           [EVENT_EXEC] = "exec",
        [EVENT_EXIT] = "exit",           [EVENT_MAPPING] = "mapping",
        [EVENT_UNMAP] = "unmap",         [EVENT_DISCARD] = "discard",
        [EVENT_REMAP] = "remap",         [EVENT_OBJECT_POLICY] = "shared-policy",
        [EVENT_CALL] = "call",           [EVENT_REBIND] = "cpuset",
        [EVENT_MIGRATION] = "migration", [EVENT_STARVED] = "starved",
        [EVENT_UNREAD] = "unread",       [EVENT_PINNED] = "pinned",
        [EVENT_SAMPLE] = "sample",       [EVENT_NODE_RECLAIM] = "node-reclaim",
        [EVENT_HOST] = "host",           [EVENT_TARGET] = "target",
        [EVENT_SAVED] = "resumed",
    };
    const struct sample_event *sample = (const struct sample_event *)event;

    if (!names[event->type] ||
        (event->type == EVENT_SAVED && ((const struct saved_head *)event)->part != SAVED_BEGIN) ||
        (event->type == EVENT_SAMPLE && (!sample->address || sample->flags & SAMPLE_IN_KERNEL)))
        return;
    json_t *line = begin_line(lines, names[event->type], event);

    describe(lines, line, event);
    write_json(line, JSON_COMPACT, lines->out);
}

static void write_queries(const struct event_lines *lines, const struct queries_event *event)
{
    struct call_event call;

    for (uint64_t i = 0; i < event->count; i++) {
        event_query(event, event->args[3] + (i << lines->context.page_shift), &call);
        write_simple(lines, &call.head);
    }
}

static void write_unnamed(struct event_lines *lines, uint32_t task)
{
    for (size_t i = 0; i < lines->unnamed.count;) {
        if (lines->unnamed.items[i].head.task != task) {
            i++;
            continue;
        }
        write_simple(lines, &lines->unnamed.items[i].head);
        vector_remove(&lines->unnamed, i, 1);
    }
}

void event_lines_write(struct event_lines *lines, const struct event *event)
{
    event_context_learn(&lines->context, event);
    if (event->type == EVENT_TASK || event->type == EVENT_EXIT)
        write_unnamed(lines, event->task);
    if (event->type == EVENT_PAGES)
        write_pages(lines, (const struct pages_event *)event);
    else if (event->type == EVENT_QUERIES)
        write_queries(lines, (const struct queries_event *)event);
    else if (event->type == EVENT_FORK)
        *vector_append(&lines->unnamed) = *(const struct fork_event *)event;
    else if (event->type == EVENT_EXEC)
        vector_append(&lines->unnamed)->head = *event;
    else
        write_simple(lines, event);
    event_context_forget(&lines->context, event);
}

struct event_lines *event_lines_new(FILE *out, struct site_source sites,
                                    struct page_locator locator)
{
    return xmemdup(&(struct event_lines){.out = out, .sites = sites, .locator = locator},
                   sizeof(struct event_lines));
}

void event_lines_free(struct event_lines *lines)
{
    if (!lines)
        return;
    event_context_free(&lines->context);
    vector_free(&lines->unnamed);
    free(lines);
}
