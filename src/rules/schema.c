#include "rules/schema.h"

#include <stdio.h>

#include "rules/pitfalls.h"
#include "rules/spelling.h"

#define FORMAT_VERSION "1"
#define NAME_LIMIT 128
#define EVEN_SPREAD_PERCENT 10
#define SMALLEST_PAGE 4096
#define MODE_PREFIX "mpol_"

struct reading {
    const struct source *source;
    struct rules *rules;
    struct rule *rule;
};

enum shape {
    TAKES_TEXT,
    TAKES_TEXTS, /* one or a list; `read` sees each */
    TAKES_LIST,
    TAKES_MAP,
};

struct key {
    const char *name;
    enum shape shape;
    int (*read)(struct reading *reading, const struct value *value);
    const char *example;
};

struct words {
    char text[160];
};

static void list_word(struct words *words, const char *word)
{
    size_t length = strlen(words->text);

    snprintf(words->text + length, sizeof(words->text) - length, "%s%s", length ? ", " : "", word);
}

static int read_value(struct reading *reading, const struct key *key, const struct value *value)
{
    static const char *const wanted[] = {"one value", "a value or a list of values", "a list",
                                         "keys with values"};
    static const enum value_type types[] = {VALUE_TEXT, VALUE_TEXT, VALUE_LIST, VALUE_MAP};
    bool is_list = key->shape == TAKES_TEXTS && value->type == VALUE_LIST;

    if (value->type != VALUE_TEXT && !value->items.count)
        return mistake(reading->source, value->line, "'%s' is empty; write it like %s: %s",
                       key->name, key->name, key->example);
    for (size_t i = 0; i < (is_list ? value->items.count : 1); i++) {
        const struct value *item = is_list ? value->items.items[i] : value;

        if (item->type != types[key->shape])
            return mistake(reading->source, item->line, "'%s' takes %s; write it like %s: %s",
                           key->name, wanted[key->shape], key->name, key->example);
        if (key->read(reading, item) < 0)
            return -1;
    }
    return 0;
}

static int unknown_key(const struct reading *reading, const struct value *name,
                       const struct key *keys, const char *place)
{
    struct words known = {0};

    if (name->text && !strcmp(name->text, "<<"))
        return mistake(reading->source, name->line,
                       "merging with << is not supported; repeat the keys, or alias each value");
    for (const struct key *key = keys; key->name; key++)
        list_word(&known, key->name);
    return mistake(reading->source, name->line, "unknown key '%.60s' %s; the keys there are %s",
                   name->text ? name->text : "?", place, known.text);
}

/* `keys` ends with one that has no name. */
static int read_map(struct reading *reading, const struct value *map, const struct key *keys,
                    const char *place)
{
    struct value *const *items = map->items.items;

    for (size_t i = 0; i < map->items.count; i += 2) {
        const struct key *key = keys;

        while (key->name && !(items[i]->type == VALUE_TEXT && spells(items[i]->text, key->name)))
            key++;
        if (!key->name)
            return unknown_key(reading, items[i], keys, place);
        for (size_t earlier = 0; earlier < i; earlier += 2)
            if (spells(items[earlier]->text, key->name))
                return mistake(reading->source, items[i]->line,
                               "'%s' was already given on line %zu; keep one%s", key->name,
                               items[earlier]->line,
                               spells("name", key->name) ? ", or start a new rule with -" : "");
        if (read_value(reading, key, items[i + 1]) < 0)
            return -1;
    }
    return 0;
}

static int read_name(struct reading *reading, const struct value *value)
{
    if (strlen(value->text) > NAME_LIMIT)
        return mistake(reading->source, value->line, "the name is over %d bytes long; shorten it",
                       NAME_LIMIT);
    vector_for_each (other, reading->rules)
        if (other->name && !strcmp(other->name, value->text))
            return mistake(reading->source, value->line,
                           "another rule is named '%.60s'; give each its own name", value->text);
    reading->rule->name = xstrdup(value->text);
    return 0;
}

static int read_pattern(struct reading *reading, enum selector selector, const struct value *value)
{
    rule_add_glob(reading->rule, selector, value->text);
    note_pitfalls(reading->rules, selector, value);
    return 0;
}

static int read_comm(struct reading *reading, const struct value *value)
{
    return read_pattern(reading, SELECT_COMM, value);
}

static int read_executable(struct reading *reading, const struct value *value)
{
    return read_pattern(reading, SELECT_EXECUTABLE, value);
}

static int read_cgroup(struct reading *reading, const struct value *value)
{
    return read_pattern(reading, SELECT_CGROUP, value);
}

static int read_match(struct reading *reading, const struct value *value)
{
    static const struct key keys[] = {
        {"comm", TAKES_TEXTS, read_comm, "\"postgres*\""},
        {"executable", TAKES_TEXTS, read_executable, "/usr/bin/redis-server"},
        {"cgroup", TAKES_TEXTS, read_cgroup, "/system.slice/db.service"},
        {0},
    };

    return read_map(reading, value, keys, "under 'match'");
}

/* The items of a list are joined, so that [0, 1] is 0,1. */
static int read_nodes(struct reading *reading, const struct value *value)
{
    struct rule *rule = reading->rule;
    struct failure failure;

    if (rule->node_list && strlen(rule->node_list) > 2 * NODEMASK_TEXT_MAX)
        return mistake(reading->source, value->line, "the node list is too long; use ranges");
    char *joined =
        rule->node_list ? xasprintf("%s,%s", rule->node_list, value->text) : xstrdup(value->text);
    /* In ["!0", 1] the mark would reach further than it seems to. */
    bool is_marked = rule->node_list && strchr("!+", *rule->node_list);

    free(rule->node_list);
    rule->node_list = tidy_node_list(joined, &failure);
    free(joined);
    if (is_marked)
        return mistake(reading->source, value->line,
                       "! and + apply to a whole list; write it as one value, like \"!0,1\"");
    return rule->node_list ? 0 : mistake(reading->source, value->line, "%s", failure.text);
}

static int read_mode(struct reading *reading, const struct value *value)
{
    size_t prefix = strlen(MODE_PREFIX);
    const char *text = value->text + (strncasecmp(value->text, MODE_PREFIX, prefix) ? 0 : prefix);
    struct words known = {0};

    for (int mode = 0; policy_mode_name(mode); mode++) {
        if (spells(text, policy_mode_name(mode))) {
            reading->rule->modes |= 1U << mode;
            return 0;
        }
        list_word(&known, policy_mode_name(mode));
    }
    return mistake(reading->source, value->line,
                   "unknown mode '%.60s'; use one of %s, or several in [ ]", value->text,
                   known.text);
}

static int read_memory(struct reading *reading, const struct value *value)
{
    static const struct {
        const char *name;
        unsigned kinds;
    } choices[] = {
        {"anonymous", 1U << MEMORY_ANONYMOUS | 1U << MEMORY_HEAP | 1U << MEMORY_STACK},
        {"heap", 1U << MEMORY_HEAP},
        {"stack", 1U << MEMORY_STACK},
        {"shmem", 1U << MEMORY_SHMEM},
        {"hugetlb", 1U << MEMORY_HUGETLB},
        {"file", 1U << MEMORY_FILE},
        {"all", ALL_MEMORY},
    };
    struct words known = {0};

    for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
        if (spells(value->text, choices[i].name)) {
            reading->rule->kinds |= choices[i].kinds;
            return 0;
        }
        list_word(&known, choices[i].name);
    }
    return mistake(reading->source, value->line,
                   "unknown kind of memory '%.60s'; use one of %s, or several in [ ]", value->text,
                   known.text);
}

static int read_spread(struct reading *reading, const struct value *value)
{
    struct rule *rule = reading->rule;

    rule->spreads = !spells(value->text, "any");
    rule->spread_percent = EVEN_SPREAD_PERCENT;
    if (!rule->spreads || spells(value->text, "even") ||
        parse_percent(value->text, &rule->spread_percent))
        return 0;
    return mistake(reading->source, value->line,
                   "'%.60s' is not a spread; write even, any, or how uneven it may be, like 25%%",
                   value->text);
}

static int check_unit(struct reading *reading, const struct value *tolerance)
{
    uint64_t bytes = reading->rule->tolerated_bytes;

    if (bytes && bytes < SMALLEST_PAGE && !tolerance->text[strspn(tolerance->text, "0123456789")])
        notes_add(&reading->rules->warnings, tolerance->line,
                  "a tolerance of %d is in bytes, less than a page, and tolerates nothing; add a "
                  "unit, like %dM%s",
                  (int)bytes, (int)bytes, bytes <= 100 ? ", or %" : "");
    return 0;
}

static int read_tolerance(struct reading *reading, const struct value *value)
{
    if (strchr(value->text, '%') ? parse_percent(value->text, &reading->rule->tolerated_percent)
                                 : parse_amount(value->text, &reading->rule->tolerated_bytes))
        return check_unit(reading, value);
    return mistake(reading->source, value->line,
                   "'%.60s' is not a tolerance; write a size like 64M or 1.5G, or 0%% to 100%%",
                   value->text);
}

static int read_max_remote(struct reading *reading, const struct value *value)
{
    reading->rule->limits_remote = true;
    if (parse_percent(value->text, &reading->rule->max_remote_percent))
        return 0;
    return mistake(reading->source, value->line,
                   "'%.60s' is not a share; write 0%% to 100%%, like max-remote: 20%%",
                   value->text);
}

static bool only_limits_remote(const struct rule *rule)
{
    return rule->limits_remote && !rule->node_list && !rule->modes && !rule->kinds &&
           !rule->spreads && !rule->tolerated_bytes && rule->tolerated_percent <= 0;
}

static int read_rule(struct reading *reading, const struct value *value)
{
    static const struct key keys[] = {
        {"name", TAKES_TEXT, read_name, "database"},
        {"match", TAKES_MAP, read_match, "{comm: postgres}"},
        {"nodes", TAKES_TEXTS, read_nodes, "0-1"},
        {"mode", TAKES_TEXTS, read_mode, "bind"},
        {"memory", TAKES_TEXTS, read_memory, "[anonymous, shmem]"},
        {"spread", TAKES_TEXT, read_spread, "even"},
        {"tolerance", TAKES_TEXT, read_tolerance, "64M"},
        {"max-remote", TAKES_TEXT, read_max_remote, "20%"},
        {0},
    };

    if (value->type != VALUE_MAP)
        return mistake(reading->source, value->line,
                       "this is not a rule; write one like - {name: database, nodes: 0-1}");
    if (reading->rules->count == RULE_LIMIT)
        return mistake(reading->source, value->line,
                       "more than %d rules; let one rule match several programs", RULE_LIMIT);
    struct rule *rule = reading->rule = vector_append(reading->rules);

    rule->line = value->line;
    if (read_map(reading, value, keys, "in a rule") < 0)
        return -1;
    if (!rule->name)
        return mistake(reading->source, value->line,
                       "the rule has no name; add one, like name: database");
    /* With no kinds of memory it leaves placement to the other rules. */
    if (only_limits_remote(rule))
        return 0;
    if (!rule->node_list)
        return mistake(reading->source, value->line,
                       "rule '%.60s' has no nodes; add them, like nodes: 0-1 or nodes: all",
                       rule->name);
    rule->kinds = rule->kinds ? rule->kinds : DEFAULT_MEMORY;
    return 0;
}

static int read_rules(struct reading *reading, const struct value *value)
{
    vector_for_each (item, &value->items)
        if (read_rule(reading, *item) < 0)
            return -1;
    return 0;
}

static int read_version(struct reading *reading, const struct value *value)
{
    if (!strcmp(value->text, FORMAT_VERSION) || !strcmp(value->text, FORMAT_VERSION ".0"))
        return 0;
    return mistake(reading->source, value->line,
                   "this numatrace reads version " FORMAT_VERSION
                   " of the format, not '%.60s'; correct the version or upgrade numatrace",
                   value->text);
}

int schema_read(const struct source *source, const struct value *root, struct rules *rules)
{
    static const struct key keys[] = {
        {"version", TAKES_TEXT, read_version, FORMAT_VERSION},
        {"rules", TAKES_LIST, read_rules, "[{name: database, nodes: 0-1}]"},
        {0},
    };
    struct reading reading = {source, rules, NULL};

    if (root && root->type == VALUE_MAP) {
        /* A newer file is refused for its version, wherever that stands, not for its new keys. */
        for (size_t i = 0; i < root->items.count; i += 2)
            if (root->items.items[i]->text && spells(root->items.items[i]->text, keys[0].name) &&
                read_value(&reading, &keys[0], root->items.items[i + 1]) < 0)
                return -1;
        if (read_map(&reading, root, keys, "at the top") < 0)
            return -1;
    }
    if (rules->count)
        return 0;
    return mistake(source, root ? root->line : 1,
                   "no rules found; start with a line 'rules:' and list them under it");
}
