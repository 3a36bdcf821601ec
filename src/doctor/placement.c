#include "doctor/placement.h"

#include "proc/text.h"
#include "util/small_file.h"

static const struct setting {
    const char *name;
    const char *path;
    const char *harmless[2]; /* values; any other gets the remedy */
    const char *remedy;
} settings[] = {
    {"numa-balancing",
     "/proc/sys/kernel/numa_balancing",
     {"0"},
     "it moves pages that have no policy; to stop that: sysctl kernel.numa_balancing=0"},
    {"transparent-huge-pages",
     "/sys/kernel/mm/transparent_hugepage/enabled",
     {"never", "madvise"},
     "interleaving goes by whole huge pages, and khugepaged may gather small ones on one node; to "
     "stop that: echo madvise >/sys/kernel/mm/transparent_hugepage/enabled"},
    {"demotion",
     "/sys/kernel/mm/numa/demotion_enabled",
     {"false", "0"},
     "reclaim moves cold pages to slower nodes, whatever their policy; to stop that: "
     "echo 0 >/sys/kernel/mm/numa/demotion_enabled"},
    {"zone-reclaim",
     "/proc/sys/vm/zone_reclaim_mode",
     {"0"},
     "a full node drops its page cache rather than use another; to stop that: "
     "sysctl vm.zone_reclaim_mode=0"},
    {"ksm",
     "/sys/kernel/mm/ksm/run",
     {"0", "2"},
     "equal pages may be merged across nodes; to stop that: echo 2 >/sys/kernel/mm/ksm/run, then "
     "echo 0 >/sys/kernel/mm/ksm/merge_across_nodes before starting it again"},
};

/* "always [madvise] never" is madvise. */
static const char *chosen_word(char *text)
{
    char *open = strchr(text, '[');

    text[strcspn(text, "]")] = '\0';
    return open ? open + 1 : text;
}

static bool ksm_keeps_nodes_apart(void)
{
    char *across = read_small_file("/sys/kernel/mm/ksm/merge_across_nodes");
    bool apart = across && strcmp(across, "0") == 0;

    free(across);
    return apart;
}

static void observe_setting(struct diagnosis *diagnosis, const struct setting *setting,
                            bool has_choice_of_nodes)
{
    char *text = read_small_file("%s", setting->path);
    const char *value = text ? chosen_word(text) : "not available";
    bool harmless = !text || !has_choice_of_nodes ||
                    (strcmp(setting->name, "ksm") == 0 && ksm_keeps_nodes_apart());

    for (size_t i = 0; i < ARRAY_SIZE(setting->harmless) && setting->harmless[i]; i++)
        harmless |= strcmp(value, setting->harmless[i]) == 0;
    observe(diagnosis, setting->name, harmless ? HEALTH_OK : HEALTH_NOTE, setting->remedy, "%s",
            value);
    free(text);
}

static void observe_nodes(struct diagnosis *diagnosis, const struct machine *machine)
{
    struct nodemask memoryless = nodemask_minus(&machine->with_cpus, &machine->with_memory);
    struct nodemask allowed = machine->with_memory;
    char *status = read_small_file("/proc/self/status");
    char list[NODEMASK_TEXT_MAX];

    observe(diagnosis, "nodes", nodemask_count(&machine->with_memory) > 1 ? HEALTH_OK : HEALTH_NOTE,
            "with one node no page can be misplaced; if the machine has more, turn node "
            "interleaving off in its firmware and boot without numa=off",
            "memory on %s", nodemask_format(&machine->with_memory, list, sizeof(list)));
    if (!nodemask_is_empty(&memoryless))
        observe(diagnosis, "memoryless-nodes", HEALTH_NOTE,
                "every access from their CPUs is remote; leave them out of policies and CPU lists",
                "%s", nodemask_format(&memoryless, list, sizeof(list)));
    if (status)
        parse_allowed_nodes(status, &allowed);
    free(status);
    observe(
        diagnosis, "cpuset",
        nodemask_is_subset(&machine->with_memory, &allowed) ? HEALTH_OK : HEALTH_NOTE,
        "policies of commands started here lose the other nodes; widen the cgroup's cpuset.mems",
        "allows %s", nodemask_format(&allowed, list, sizeof(list)));
}

void diagnose_placement(struct diagnosis *diagnosis, const struct machine *machine)
{
    observe_nodes(diagnosis, machine);
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        observe_setting(diagnosis, &settings[i], nodemask_count(&machine->with_memory) > 1);
}
