#include "output/phrases.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "event/losses.h"
#include "util/cgroup_identity.h"
#include "util/paths.h"
#include "util/units.h"

#define LONGEST_PATH 160
#define LONGEST_NAME 120
#define LONGEST_LIST 32
#define NODES_SPELLED_OUT 3

static bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* Cuts between characters. */
static struct phrase cut_to(struct phrase whole, size_t length)
{
    if (strlen(whole.text) <= length)
        return whole;
    length -= strlen("...");
    while (length && continues_character(whole.text[length]))
        length--;
    memcpy(whole.text + length, "...", sizeof("..."));
    return whole;
}

struct phrase phrase(const char *format, ...)
{
    struct phrase out;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(out.text, sizeof(out.text), format, arguments);
    va_end(arguments);
    return cut_to(out, sizeof(out.text) - 2);
}

struct phrase phrase_number(uint64_t number)
{
    struct phrase groups = {""};

    for (; number >= 1000; number /= 1000)
        groups = phrase(",%03" PRIu64 "%s", number % 1000, groups.text);
    return phrase("%" PRIu64 "%s", number, groups.text);
}

struct phrase phrase_count(uint64_t count, const char *noun)
{
    const char *plural = noun[strlen(noun) - 1] == 's' ? "es" : "s";

    return phrase("%s %s%s", phrase_number(count).text, noun, count == 1 ? "" : plural);
}

struct phrase phrase_process(const struct report_task *task)
{
    if (!task->pid)
        return phrase("%s", task->comm[0] ? task->comm : "(no process)");
    return phrase("%s[%u]", task->comm, task->pid);
}

struct phrase phrase_thread(const struct report_task *task)
{
    if (!task->tid || task->tid == task->pid)
        return phrase_process(task);
    return phrase("%s[%u/%u]", task->comm, task->pid, task->tid);
}

struct phrase phrase_site(const struct call_site *site)
{
    struct phrase place = site->file
                              ? phrase("%s:%u", file_name_of(site->file), site->line)
                              : phrase("%s+0x%" PRIx64, file_name_of(site->module), site->offset);

    if (!site->function)
        return place;
    return phrase("%s (%s)", cut_to(phrase("%s", site->function), LONGEST_NAME).text, place.text);
}

struct phrase phrase_nodes(const struct node_bytes *amounts)
{
    struct nodemask nodes = {0};
    char list[NODEMASK_TEXT_MAX];

    vector_for_each (share, amounts)
        if (share->node >= 0 && share->node < MAX_NODES)
            nodemask_add(&nodes, share->node);
    if (strlen(nodemask_format(&nodes, list, sizeof(list))) > LONGEST_LIST)
        return phrase_count(amounts->count, "node");
    return phrase("node%s %s", amounts->count == 1 ? "" : "s", list);
}

struct phrase phrase_spread(const struct node_bytes *amounts)
{
    if (!amounts->count)
        return phrase("none");
    const struct node_share *least = amounts->items, *most = amounts->items;

    vector_for_each (share, amounts) {
        least = share->bytes < least->bytes ? share : least;
        most = share->bytes > most->bytes ? share : most;
    }
    struct short_text low = format_bytes(least->bytes), high = format_bytes(most->bytes);

    if (strcmp(low.text, high.text) == 0)
        return phrase("%s on %s%s", low.text, amounts->count > 1 ? "each of " : "",
                      phrase_nodes(amounts).text);
    if (amounts->count > NODES_SPELLED_OUT)
        return phrase("%s to %s on %s, most on %d", low.text, high.text, phrase_nodes(amounts).text,
                      most->node);
    struct phrase list = {""};

    vector_for_each (share, amounts)
        list = phrase("%s%s%s on node %d", list.text, *list.text ? ", " : "",
                      format_bytes(share->bytes).text, share->node);
    return list;
}

struct phrase phrase_path(const char *path)
{
    size_t length = strlen(path);

    if (length <= LONGEST_PATH)
        return phrase("%s", path);
    path += length - LONGEST_PATH;
    while (continues_character(*path))
        path++;
    return phrase("...%s", path);
}

struct phrase phrase_memory(const char *kind, const char *path)
{
    return path ? phrase("%s %s", kind, phrase_path(path).text) : phrase("%s", kind);
}

struct phrase phrase_region(const struct report_region *region)
{
    return phrase_memory(region->kind, region->path ? file_name_of(region->path) : NULL);
}

struct phrase phrase_policy(const char *policy)
{
    return cut_to(phrase("%s", policy ? policy : "default"), LONGEST_LIST + 16);
}

struct phrase phrase_node_memory(const struct node_memory *node)
{
    return phrase("node %d: %s free of %s; %s cache, %s shared, %s anonymous", (int)node->node,
                  format_bytes(node->free).text, format_bytes(node->total).text,
                  format_bytes(node->cache).text, format_bytes(node->shared).text,
                  format_bytes(node->anonymous).text);
}

struct phrase phrase_error(int error)
{
    const char *name = strerrorname_np(error);

    return name ? phrase("%s", name) : phrase("errno %d", error);
}

struct phrase phrase_loss(enum loss_kind kind, uint64_t count)
{
    return phrase("%s lost%s: %s", phrase_count(count, "event").text, loss_reason(kind),
                  loss_remedy(kind));
}

struct phrase phrase_harm(const struct report_finding *finding)
{
    static const char *const words[][2] = {
        [HARM_FAILED_ALLOCATION] = {"Allocation failed", "huge pages"},
        [HARM_BUS_ERROR] = {"SIGBUS", "huge pages"},
        [HARM_OOM_KILL] = {"OOM kill", "memory"},
    };

    return phrase("%s: %s ran out of %s under %s, while other nodes had some",
                  words[finding->harm][0], phrase_process(&finding->process).text,
                  words[finding->harm][1], phrase_policy(finding->policy).text);
}

struct phrase phrase_owner(const char *cgroup)
{
    struct cgroup_identity identity = cgroup_identify(cgroup);

    if (*identity.container_id || *identity.pod_uid)
        return phrase("%s%.*s%s%s%s", *identity.container_id ? "container " : "",
                      SHORT_CONTAINER_ID, identity.container_id,
                      *identity.container_id && *identity.pod_uid ? " of " : "",
                      *identity.pod_uid ? "pod " : "", identity.pod_uid);
    return phrase("%s%s", *identity.unit ? "unit " : "", identity.unit);
}
