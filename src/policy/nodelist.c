#include "policy/nodelist.h"

#include <string.h>

#define SPELLINGS "write it like 0-1,3 or all or !2 or +1"
#define QUOTED_MAX 64

struct list_parser {
    const char *at;
    char quoted[QUOTED_MAX + sizeof("...")]; /* the text, fit to stand in a one-line message */
    struct failure *failure;
};

static void quote(const char *text, char *quoted)
{
    size_t length = 0;

    for (; text[length] && length < QUOTED_MAX; length++) {
        quoted[length] = text[length];
        if ((unsigned char)text[length] < ' ')
            quoted[length] = '?';
    }
    if (text[length])
        memcpy(quoted + length, "...", sizeof("..."));
    else
        quoted[length] = '\0';
}

static bool skip(struct list_parser *parser, char expected)
{
    if (*parser->at != expected)
        return false;
    parser->at++;
    return true;
}

static bool at_digit(const struct list_parser *parser)
{
    return *parser->at >= '0' && *parser->at <= '9';
}

static int not_a_list(const struct list_parser *parser)
{
    return fail(parser->failure, "'%s' is not a node list; " SPELLINGS, parser->quoted);
}

static int parse_node(struct list_parser *parser, int *node)
{
    if (!at_digit(parser))
        return not_a_list(parser);
    for (*node = 0; at_digit(parser); parser->at++) {
        *node = *node * 10 + (*parser->at - '0');
        if (*node >= MAX_NODES)
            return fail(parser->failure,
                        "node list '%s' has a number that is too large; use 0 to %d",
                        parser->quoted, MAX_NODES - 1);
    }
    return 0;
}

static int parse_ranges(struct list_parser *parser, struct nodemask *nodes)
{
    do {
        int first = 0;

        if (parse_node(parser, &first) < 0)
            return -1;

        int last = first;

        if (skip(parser, '-') && parse_node(parser, &last) < 0)
            return -1;
        if (last < first)
            return fail(parser->failure,
                        "node list '%s' has a range that runs backwards; write %d-%d",
                        parser->quoted, last, first);
        for (int node = first; node <= last; node++)
            nodemask_add(nodes, node);
    } while (skip(parser, ','));
    return *parser->at ? not_a_list(parser) : 0;
}

static int resolve_positions(const struct list_parser *parser, const struct nodemask *all,
                             struct nodemask *nodes)
{
    struct nodemask positions = *nodes;
    int count = nodemask_count(all);

    if (nodemask_last(&positions) >= count)
        return fail(parser->failure,
                    "node list '%s' counts past the last available node; use positions below %d",
                    parser->quoted, count);
    *nodes = (struct nodemask){0};
    nodemask_for_each (position, &positions)
        nodemask_add(nodes, nodemask_nth(all, position));
    return 0;
}

int nodelist_parse(const char *text, const struct nodemask *all, struct nodemask *out,
                   struct failure *failure)
{
    struct list_parser parser = {.at = text, .failure = failure};
    struct nodemask nodes = {0};
    bool inverted = skip(&parser, '!');
    bool relative = skip(&parser, '+');

    quote(text, parser.quoted);
    if (!*text)
        return fail(failure, "the node list is empty; " SPELLINGS);
    if (strcmp(parser.at, "all") == 0)
        nodes = *all;
    else if (parse_ranges(&parser, &nodes) < 0 ||
             (relative && resolve_positions(&parser, all, &nodes) < 0))
        return -1;
    if (inverted)
        nodes = nodemask_minus(all, &nodes);
    if (nodemask_is_empty(&nodes))
        return fail(failure, "node list '%s' leaves no node; keep at least one of %s",
                    parser.quoted, nodemask_format(all, (char[64]){0}, 64));
    *out = nodes;
    return 0;
}
