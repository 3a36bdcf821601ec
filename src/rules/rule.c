#include "rules/rule.h"

#include <fnmatch.h>

#include "policy/nodelist.h"

#define CGROUP_MOUNT "/sys/fs/cgroup"

const char *selector_name(enum selector selector)
{
    static const char *const names[SELECTORS] = {"comm", "executable", "cgroup"};

    return names[selector];
}

static char *cgroup_glob(const char *pattern)
{
    size_t mount = strlen(CGROUP_MOUNT);

    if (!strncmp(pattern, CGROUP_MOUNT, mount) && (!pattern[mount] || pattern[mount] == '/'))
        pattern += mount;
    char *glob = xstrdup(pattern);

    for (size_t length = strlen(glob); length && glob[length - 1] == '/'; length--)
        glob[length - 1] = '\0';
    return glob;
}

void rule_add_glob(struct rule *rule, enum selector selector, const char *pattern)
{
    char *glob = selector == SELECT_CGROUP ? cgroup_glob(pattern) : xstrdup(pattern);

    /* The kernel cuts a name short, and people write it in full. */
    if (selector == SELECT_COMM && strcspn(glob, "*?[") > LONGEST_COMM)
        glob[LONGEST_COMM] = '\0';
    *vector_append(&rule->globs[selector]) = glob;
}

/* A backslash is an ordinary character, because systemd's cgroup names are full of them. */
static bool glob_matches(const char *glob, const char *text, int flags)
{
    return fnmatch(glob, text, flags | FNM_NOESCAPE) == 0;
}

/* A glob that does not start at the root may start at any component. */
static bool path_matches(const char *glob, const char *path, int flags)
{
    if (glob_matches(glob, path, flags))
        return true;
    for (const char *slash = strchr(path, '/'); slash && *glob != '/';
         slash = strchr(slash + 1, '/'))
        if (glob_matches(glob, slash + 1, flags))
            return true;
    return false;
}

/* An upgrade replaces the file under a running program. */
static bool executable_matches(const char *glob, const char *path)
{
    char *name = xstrdup(path);
    size_t length = strlen(name), mark = strlen(DELETED_MARK);

    if (length > mark && !strcmp(name + length - mark, DELETED_MARK))
        name[length - mark] = '\0';
    const char *slash = strrchr(name, '/');
    bool matches = strchr(glob, '/') ? path_matches(glob, name, 0)
                                     : glob_matches(glob, slash ? slash + 1 : name, 0);

    free(name);
    return matches;
}

bool selector_matches(enum selector selector, const char *glob, const char *name)
{
    if (selector == SELECT_EXECUTABLE)
        return executable_matches(glob, name);
    if (selector == SELECT_CGROUP)
        return path_matches(glob, name, FNM_LEADING_DIR);
    return glob_matches(glob, name, 0);
}

bool rule_matches(const struct rule *rule, const char *const names[SELECTORS])
{
    for (int selector = 0; selector < SELECTORS; selector++) {
        bool matches = !rule->globs[selector].count;

        vector_for_each (glob, &rule->globs[selector])
            matches =
                matches || (names[selector] && selector_matches(selector, *glob, names[selector]));
        if (!matches)
            return false;
    }
    return true;
}

struct nodemask rule_nodes(const struct rule *rule, const struct machine *machine)
{
    struct nodemask nodes = {0};
    struct failure leaves_no_node;

    if (rule->node_list)
        nodelist_parse(rule->node_list, &machine->with_memory, &nodes, &leaves_no_node);
    return nodes;
}

void rule_free(struct rule *rule)
{
    for (int selector = 0; selector < SELECTORS; selector++) {
        vector_for_each (glob, &rule->globs[selector])
            free(*glob);
        vector_free(&rule->globs[selector]);
    }
    free(rule->name);
    free(rule->node_list);
}
