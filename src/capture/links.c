#include "capture/links.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "capture/detach.h"
#include "capture/perf_kprobe.h"

/* In the order of attaching: no call's arguments are saved before its return will be seen. */
enum probe_group {
    PROBES_ON_RETURN,
    PROBES_SAVING,
    PROBES_ON_ENTRY,
    PROBE_GROUPS,
};

struct probes {
    char names[POINT_END][sizeof("__traceiter_") + sizeof(((struct hook_description *)0)->target)];
    const char *functions[POINT_END];
    __u64 cookies[POINT_END]; /* places in the map of programs */
    size_t count;
};

struct hook_table links_read_table(struct bpf_object *object)
{
    struct bpf_map *map = bpf_object__find_map_by_name(object, HOOK_TABLE_SECTION);
    size_t size = 0;
    const struct hook_description *hooks = bpf_map__initial_value(map, &size);

    bpf_map__set_autocreate(map, false);
    return (struct hook_table){hooks, size / sizeof(*hooks)};
}

static struct bpf_program *find(const struct bpf_object *object, const char *name,
                                const char *suffix)
{
    char whole[64];

    snprintf(whole, sizeof(whole), "%s%s", name, suffix);
    return bpf_object__find_program_by_name(object, whole);
}

struct bpf_program *links_program_at(const struct bpf_object *object, const struct hook_plan *plan,
                                     enum hook_point point)
{
    const struct hook_description *hook = plan->hooks[point];

    return hook ? find(object, hook->program, plan->as_kprobe[point] ? KPROBE_SUFFIX : "") : NULL;
}

static void select_kprobe(struct bpf_program *program, enum kprobe_method method)
{
    bpf_program__set_autoload(program, true);
    if (method == KPROBES_BY_PERF_EVENT)
        bpf_program__set_expected_attach_type(program, 0);
}

void links_select_programs(struct bpf_object *object, const struct hook_plan *plan,
                           enum kprobe_method method)
{
    struct bpf_program *program;

    /* Those that the collector runs itself are attached to nothing. */
    bpf_object__for_each_program (program, object)
        bpf_program__set_autoload(program,
                                  !strcmp(bpf_program__section_name(program), "raw_tp") ||
                                      bpf_program__expected_attach_type(program) == BPF_TRACE_ITER);
    for (enum hook_point point = POINT_NONE + 1; point < POINT_END; point++) {
        program = links_program_at(object, plan, point);
        if (program)
            bpf_program__set_autoload(program, true);
        if (!plan->as_kprobe[point])
            continue;
        select_kprobe(program, method);
        select_kprobe(find(object, "dispatch", ""), method);
        if (plan->hooks[point]->kind == HOOK_RETURN)
            select_kprobe(find(object, plan->hooks[point]->program, SAVER_SUFFIX), method);
    }
    bpf_program__set_autoload(find(object, "on_wakeup_new", ""), plan->as_kprobe[POINT_FORK]);
}

static int keep(link_list *list, int fd)
{
    if (fd < 0)
        return errno;
    *vector_append(list) = fd;
    return 0;
}

/* A typed program knows its target already. */
static int attach_plainly(struct links *links, const struct bpf_program *program,
                          const char *tracepoint)
{
    bool is_typed = bpf_program__type(program) == BPF_PROG_TYPE_TRACING;
    enum bpf_attach_type place = bpf_program__expected_attach_type(program);
    bool is_on_function = is_typed && place != BPF_TRACE_RAW_TP;

    return keep(is_on_function ? &links->on_functions : &links->on_tracepoints,
                bpf_raw_tracepoint_open(is_typed ? NULL : tracepoint, bpf_program__fd(program)));
}

static int add_probe(struct bpf_object *object, struct probes *probes,
                     const struct hook_description *hook, bool saves)
{
    int program =
        bpf_program__fd(find(object, hook->program, saves ? SAVER_SUFFIX : KPROBE_SUFFIX));
    uint32_t place = saves ? POINT_END + hook->point : hook->point;
    char *name = probes->names[probes->count];

    _Static_assert(2 * POINT_END <= MAX_KPROBE_PROGRAMS, "each point has two places");
    snprintf(name, sizeof(probes->names[0]), "%s%s",
             hook->kind == HOOK_TRACEPOINT ? "__traceiter_" : "", hook->target);
    probes->functions[probes->count] = name;
    probes->cookies[probes->count++] = place;
    return bpf_map_update_elem(bpf_object__find_map_fd_by_name(object, "kprobe_programs"), &place,
                               &program, BPF_ANY)
               ? errno
               : 0;
}

static int attach_by_perf_event(struct links *links, int program, const struct probes *probes,
                                bool on_return)
{
    int error = 0;

    for (size_t i = 0; i < probes->count && !error; i++) {
        LIBBPF_OPTS(bpf_link_create_opts, options, .perf_event.bpf_cookie = probes->cookies[i]);
        int event = perf_kprobe_open(probes->functions[i], on_return);

        if (event < 0)
            return errno;
        error =
            keep(&links->on_functions, bpf_link_create(program, event, BPF_PERF_EVENT, &options));
        close(event);
    }
    return error;
}

static int attach_probes(struct links *links, int program, struct probes *probes, bool on_return,
                         enum kprobe_method method)
{
    LIBBPF_OPTS(bpf_link_create_opts, options,
                .kprobe_multi = {.flags = on_return ? BPF_F_KPROBE_MULTI_RETURN : 0,
                                 .cnt = (uint32_t)probes->count,
                                 .syms = probes->functions,
                                 .cookies = probes->cookies});

    if (!probes->count || method == KPROBES_BY_PERF_EVENT)
        return attach_by_perf_event(links, program, probes, on_return);
    return keep(&links->on_functions,
                bpf_link_create(program, 0, BPF_TRACE_KPROBE_MULTI, &options));
}

static int prepare_kprobe(struct links *links, struct bpf_object *object,
                          const struct hook_description *hook, struct probes groups[PROBE_GROUPS])
{
    int error =
        add_probe(object, &groups[hook->kind == HOOK_RETURN ? PROBES_ON_RETURN : PROBES_ON_ENTRY],
                  hook, false);

    if (!error && hook->kind == HOOK_RETURN)
        return add_probe(object, &groups[PROBES_SAVING], hook, true);
    for (int i = 0; i < 2 && !error && hook->kind == HOOK_TRACEPOINT; i++)
        error = attach_plainly(links, find(object, "idle_probe", ""), hook->target);
    return error;
}

int links_attach(struct links *links, struct bpf_object *object, const struct hook_plan *plan,
                 enum kprobe_method method)
{
    struct probes *groups = xcalloc(PROBE_GROUPS, sizeof(*groups));
    int error = plan->as_kprobe[POINT_FORK]
                    ? attach_plainly(links, find(object, "on_wakeup_new", ""), NULL)
                    : 0;

    for (enum hook_point point = POINT_NONE + 1; point < POINT_END && !error; point++) {
        const struct hook_description *hook = plan->hooks[point];

        if (plan->as_kprobe[point])
            error = prepare_kprobe(links, object, hook, groups);
        else if (hook)
            error = attach_plainly(links, links_program_at(object, plan, point), hook->target);
    }
    for (enum probe_group group = 0; group < PROBE_GROUPS && !error; group++)
        error = attach_probes(links, bpf_program__fd(find(object, "dispatch", "")), &groups[group],
                              group == PROBES_ON_RETURN, method);
    free(groups);
    return error;
}

static void close_all(link_list *list)
{
    vector_for_each (fd, list)
        close(*fd);
    vector_free(list);
}

void links_close(struct links *links, bool in_background)
{
    link_list *all = &links->on_tracepoints;

    /* Tracepoints alone go quickly enough to need no process of their own. */
    in_background &= links->on_functions.count > 0;
    vector_for_each (link, &links->on_functions)
        *vector_append(all) = *link;
    vector_free(&links->on_functions);
    if (in_background) {
        detach_in_background(all->items, all->count);
        all->count = 0;
    }
    close_all(all);
}
