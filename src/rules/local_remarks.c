#include "rules/local_remarks.h"

void remark_on_absent_nodes(struct rules *rules, const struct machine *machine)
{
    vector_for_each (rule, rules) {
        struct nodemask named = rule_nodes(rule, machine);
        struct nodemask absent = nodemask_minus(&named, &machine->with_memory);
        char text[128];

        if (rule->node_list && nodemask_is_empty(&named))
            notes_add(&rules->remarks, rule->line, "%.100s selects no node of this machine",
                      rule->node_list);
        else if (!nodemask_is_empty(&absent))
            notes_add(&rules->remarks, rule->line, "this machine has no memory on node %s",
                      nodemask_format(&absent, text, sizeof(text)));
    }
}

static bool matches_executable(const struct rule *rule, const char *path)
{
    vector_for_each (glob, &rule->globs[SELECT_EXECUTABLE])
        if (selector_matches(SELECT_EXECUTABLE, *glob, path))
            return true;
    return false;
}

void remark_on_links(struct rules *rules)
{
    vector_for_each (rule, rules) {
        vector_for_each (glob, &rule->globs[SELECT_EXECUTABLE]) {
            char *target = **glob == '/' && !rules->remarks.has_more ? realpath(*glob, NULL) : NULL;

            if (target && strcmp(target, *glob) != 0 && !matches_executable(rule, target))
                notes_add(&rules->remarks, rule->line,
                          "on this machine %.300s resolves to %.300s, and only that would match",
                          *glob, target);
            free(target);
        }
    }
}
