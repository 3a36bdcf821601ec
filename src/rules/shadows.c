#include "rules/shadows.h"

/* Roughly in bytes compared. A huge file is searched in part rather than holding up a reload. */
#define EFFORT_LIMIT 200000000
#define EFFORT_OF_A_CALL 50

struct search {
    const struct rules *rules;
    const struct rule *rule;
    const struct rule *first_taker;
    bool has_several_takers;
    size_t effort;
};

static bool is_literal(const char *glob)
{
    return !strpbrk(glob, "*?[");
}

/* The root cgroup is the empty glob. */
static bool matches_anything(const char *glob)
{
    return !glob[strspn(glob, "*")];
}

/*
 * Whether `wide` matches every name that `narrow` does. `narrow` is tried as if it were a name.
 * That proves it if only a * of `wide` can have taken the wildcards in it.
 */
static bool glob_covers(enum selector selector, const char *wide, const char *narrow)
{
    const char *last_slash = strrchr(narrow, '/');

    if (matches_anything(wide) || !strcmp(wide, narrow))
        return true;
    if (strchr(narrow, '[') || (!is_literal(narrow) && strpbrk(wide, "?[")))
        return false;
    /* A wildcard in a path may stand for further directories, and so for any file's name. */
    if (selector == SELECT_EXECUTABLE && !strchr(wide, '/') && last_slash &&
        !is_literal(last_slash))
        return false;
    return selector_matches(selector, wide, narrow);
}

/* A glob with a * can take each byte against each, and may be tried again at every slash. */
static size_t effort_of(const char *wide, const char *narrow)
{
    size_t starts = 1;

    for (const char *at = narrow; *at; at++)
        starts += *at == '/' && *wide != '/';
    return EFFORT_OF_A_CALL + strlen(narrow) +
           starts * strlen(wide) * (strchr(wide, '*') ? strlen(narrow) + 1 : 1);
}

/* `glob` is NULL for any name. */
static bool selector_covers(struct search *search, const struct rule *earlier,
                            enum selector selector, const char *glob)
{
    vector_for_each (wide, &earlier->globs[selector]) {
        search->effort += effort_of(*wide, glob ? glob : "");
        if (search->effort > EFFORT_LIMIT)
            return false;
        /* Every process has a comm, but its executable and cgroup may be unknown. */
        if (glob ? glob_covers(selector, *wide, glob)
                 : selector == SELECT_COMM && matches_anything(*wide))
            return true;
    }
    return !earlier->globs[selector].count;
}

static bool is_taken(struct search *search, const char *const globs[SELECTORS])
{
    unsigned left = search->rule->kinds;

    for (const struct rule *earlier = search->rules->items; left && earlier < search->rule;
         earlier++) {
        bool takes = earlier->kinds & left;

        search->effort += EFFORT_OF_A_CALL;
        for (int selector = 0; takes && selector < SELECTORS; selector++)
            takes = selector_covers(search, earlier, selector, globs[selector]);
        if (!takes)
            continue;
        left &= ~earlier->kinds;
        search->has_several_takers |= search->first_taker && search->first_taker != earlier;
        if (!search->first_taker || earlier < search->first_taker)
            search->first_taker = earlier;
    }
    return !left;
}

/* Tries each combination of the rule's patterns, since different rules may take them. */
static bool is_shadowed(struct search *search)
{
    const struct rule *rule = search->rule;
    size_t combinations = 1;

    for (int selector = 0; selector < SELECTORS; selector++)
        combinations *= rule->globs[selector].count ? rule->globs[selector].count : 1;
    for (size_t combination = 0; combination < combinations; combination++) {
        const char *globs[SELECTORS] = {0};
        size_t rest = combination;

        for (int selector = 0; selector < SELECTORS; selector++) {
            size_t count = rule->globs[selector].count;

            if (count) {
                globs[selector] = rule->globs[selector].items[rest % count];
                rest /= count;
            }
        }
        if (search->effort > EFFORT_LIMIT || !is_taken(search, globs))
            return false;
    }
    return true;
}

void warn_of_shadows(struct rules *rules)
{
    struct search search = {0};

    vector_for_each (rule, rules) {
        search = (struct search){.rules = rules, .rule = rule, .effort = search.effort};
        if (!rule->kinds || !is_shadowed(&search) || !search.first_taker)
            continue;
        notes_add(&rules->warnings, rule->line,
                  "rule '%s' holds no page%s: rule '%s' on line %zu %s all that it matches, and "
                  "the first rule wins; move it above that rule, or remove it",
                  rule->name, rule->limits_remote ? ", so only its max-remote counts" : "",
                  search.first_taker->name, search.first_taker->line,
                  search.has_several_takers ? "and others take" : "takes");
    }
}
