#include "model/cgroups.h"

#include "event/decode.h"

#define MOST_PATHS (1 << 18)
/* Several times as many as the hooks remember to have introduced. */
#define RECENT_IDS (1 << 14)

const char *cgroup_intern(struct cgroups *cgroups, const char *path)
{
    char *lasting = table_find(&cgroups->paths, hash_text(path), NULL, 0);

    if (lasting)
        return lasting;
    if (cgroups->paths.count >= MOST_PATHS) {
        cgroups->unnamed++;
        return NULL;
    }
    lasting = xstrdup(path);
    table_add(&cgroups->paths, hash_text(path), lasting);
    return lasting;
}

static void free_ids(struct table *ids)
{
    table_for_each (struct known_cgroup, cgroup, ids)
        free(cgroup);
    table_free(ids);
}

static void remember(struct cgroups *cgroups, struct known_cgroup cgroup)
{
    if (cgroups->by_id[0].count >= RECENT_IDS) {
        free_ids(&cgroups->by_id[1]);
        cgroups->by_id[1] = cgroups->by_id[0];
        cgroups->by_id[0] = (struct table){0};
    }
    table_add(&cgroups->by_id[0], hash_number(cgroup.id), xmemdup(&cgroup, sizeof(cgroup)));
}

const char *cgroup_path(struct cgroups *cgroups, uint64_t id)
{
    const struct known_cgroup *known = table_find(&cgroups->by_id[0], hash_number(id), NULL, 0);

    if (known)
        return known->path;
    known = table_find(&cgroups->by_id[1], hash_number(id), NULL, 0);
    const char *path = known ? known->path : NULL;

    if (path)
        remember(cgroups, *known);
    return path;
}

void cgroup_introduce(struct cgroups *cgroups, const struct cgroup_event *event)
{
    if (cgroup_path(cgroups, event->id))
        return;
    char *path = event_cgroup_path(event);
    struct known_cgroup cgroup = {event->id, cgroup_intern(cgroups, path)};

    if (cgroup.path)
        remember(cgroups, cgroup);
    free(path);
}

void cgroups_free(struct cgroups *cgroups)
{
    free_ids(&cgroups->by_id[0]);
    free_ids(&cgroups->by_id[1]);
    table_for_each (char, path, &cgroups->paths)
        free(path);
    table_free(&cgroups->paths);
}
