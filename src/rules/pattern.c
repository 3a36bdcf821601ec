#include "rules/pattern.h"

/* The ] that closes the set, or NULL. A first ] is a member, and so is a class like [:digit:]. */
static char *end_of_set(char *start)
{
    char *at = start + 1 + (start[1] == '!' || start[1] == '^');

    for (at += *at == ']'; *at && *at != ']'; at++) {
        if (at[0] != '[' || at[1] != ':')
            continue;
        char *after_name = at + 2 + strspn(at + 2, "abcdefghijklmnopqrstuvwxyz");

        if (!strncmp(after_name, ":]", 2))
            at = after_name + 1;
    }
    return *at ? at : NULL;
}

char *pattern_outline(const char *text)
{
    char *outline = xstrdup(text);

    for (char *start = strchr(outline, '['); start; start = strchr(start, '[')) {
        char *end = end_of_set(start);

        if (!end)
            break;
        memset(start, SET_REST, end + 1 - start);
        *start = SET_START;
    }
    return outline;
}

size_t pattern_least_length(const struct pattern *pattern)
{
    size_t length = 0;

    for (const char *at = pattern->outline; *at; at++)
        length += *at != '*' && *at != SET_REST;
    return length;
}

char *yaml_value(const char *text)
{
    if (*text && !strchr("*?!&-@%`|>~", *text) && !strpbrk(text, " ,:#[]{}'\""))
        return xstrdup(text);
    char *quoted = xcalloc(2 * strlen(text) + sizeof("''"), 1), *end = quoted;

    *end++ = '\'';
    for (; *text; text++) {
        if (*text == '\'')
            *end++ = '\'';
        *end++ = *text;
    }
    *end = '\'';
    return quoted;
}
