#include "capture/targets.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/param.h>
#include <unistd.h>

#include "event/encode.h"

void targets_fill_settings(const struct scope *scope, struct settings *settings)
{
    settings->own_pid = (uint32_t)getpid();
    settings->traces_all = scope->is_all;
    settings->follows_cgroups = scope_has_kind(scope, TARGET_CGROUP);
    settings->follows_names = scope_has_kind(scope, TARGET_NAME);
}

static uint64_t mix_in_word(uint64_t key, const char *text, size_t length, size_t offset)
{
    uint64_t word = 0;

    if (offset < length)
        memcpy(&word, text + offset, MIN(length - offset, sizeof(word)));
    return mix(key, word);
}

static uint64_t key_of_name(const char *name)
{
    size_t length = strnlen(name, WIRE_COMM_SIZE - 1);

    return mix_in_word(mix_in_word(target_seed(TARGET_NAME), name, length, 0), name, length,
                       sizeof(uint64_t));
}

static uint64_t key_of_cgroup(const char *path, uint64_t top_id)
{
    uint64_t key = target_seed(TARGET_CGROUP);

    for (const char *end = path + strlen(path), *slash;
         (slash = memrchr(path, '/', (size_t)(end - path))); end = slash) {
        size_t length = (size_t)(end - slash) - 1;

        for (size_t offset = 0; offset <= length; offset += sizeof(uint64_t))
            key = mix_in_word(key, slash + 1, length, offset);
    }
    return mix(key, top_id);
}

uint32_t targets_key_count(const struct scope *scope)
{
    return (uint32_t)MAX(scope->pids.count + 2 * scope->targets.count, 1);
}

static bool add_key(const struct bpf_map *map, uint64_t key, size_t index)
{
    uint64_t targets = 0;

    bpf_map_lookup_elem(bpf_map__fd(map), &key, &targets);
    targets |= UINT64_C(1) << index;
    return bpf_map_update_elem(bpf_map__fd(map), &key, &targets, BPF_ANY) == 0;
}

static bool add_keys(const struct scope *scope, size_t index, const struct bpf_map *map)
{
    const struct target *target = &scope->targets.items[index];
    const struct cgroup_place *cgroup = &target->cgroup;

    if (target->kind == TARGET_NAME)
        return add_key(map, key_of_name(target->text), index);
    if (target->kind == TARGET_CGROUP)
        return add_key(map, key_of_cgroup(cgroup->path, cgroup->top_id), index) &&
               (!cgroup_may_be_hidden(cgroup) ||
                add_key(map, key_of_cgroup(cgroup->path, 0), index));
    vector_for_each (pid, &scope->pids)
        if (!add_key(map, mix(target_seed(TARGET_PIDS), (uint64_t)*pid), index))
            return false;
    return true;
}

int targets_fill_map(const struct scope *scope, const struct bpf_map *map)
{
    for (size_t i = 0; i < scope->targets.count; i++)
        if (!add_keys(scope, i, map))
            return errno;
    return 0;
}

int targets_require(const struct scope *scope, uint64_t running, struct failure *failure)
{
    vector_for_each (target, &scope->targets) {
        if (running >> (target - scope->targets.items) & 1)
            continue;
        if (target->kind == TARGET_PIDS)
            return fail(failure,
                        "%.100s has exited, or is a thread or part of the kernel; name a running "
                        "process",
                        target->text);
        if (target->kind == TARGET_CGROUP && !target->cgroup.exists && !scope->waits)
            return fail(failure,
                        "there is no such cgroup as %.300s here, nor a process in one on the host; "
                        "correct the path, or add --wait",
                        target->text);
    }
    return 0;
}

static bool is_absent(const struct target *target)
{
    return target->kind == TARGET_CGROUP && !cgroup_may_be_hidden(&target->cgroup) &&
           access(target->cgroup.directory, F_OK) < 0 && errno == ENOENT;
}

static void tell(const struct target_watch *watch, size_t index, uint64_t time,
                 struct event_sink sink)
{
    const struct target *target = &watch->scope->targets.items[index];
    enum target_state state = watch->running >> index & 1  ? TARGET_RUNNING
                              : watch->absent >> index & 1 ? TARGET_ABSENT
                                                           : TARGET_EMPTY;
    struct target_event event = target_event_of(index, target->kind, target->text, state, time);

    sink.take(sink.context, &event.head);
}

void target_watch_update(struct target_watch *watch, uint64_t running, uint64_t time,
                         struct event_sink sink)
{
    const struct scope *scope = watch->scope;
    uint64_t absent = 0;

    for (size_t i = 0; i < scope->targets.count; i++)
        if (!(running >> i & 1) && is_absent(&scope->targets.items[i]))
            absent |= UINT64_C(1) << i;
    uint64_t changed =
        watch->has_told ? (running ^ watch->running) | (absent ^ watch->absent) : UINT64_MAX;

    *watch = (struct target_watch){scope, running, absent, true};
    for (size_t i = 0; i < scope->targets.count; i++)
        if (changed >> i & 1)
            tell(watch, i, time, sink);
}
