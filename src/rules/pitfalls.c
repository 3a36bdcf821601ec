#include "rules/pitfalls.h"

#include <ctype.h>

#include "rules/lists.h"
#include "util/printable.h"

#define LONGEST_PATTERN_SHOWN 100
#define NOT_A_REGEX "is a glob, not a regular expression"

/* Gives "cause; remedy", to follow the pattern in a sentence, or NULL. */
typedef char *pitfall(const struct pattern *pattern);

static bool starts_with(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && !strcmp(text + strlen(text) - strlen(end), end);
}

static char *invisible_character(const struct pattern *pattern)
{
    char *shown = printable(pattern->text);
    bool differs = strcmp(shown, pattern->text) != 0;

    free(shown);
    return differs ? xstrdup("holds an invisible character; type it again") : NULL;
}

static char *unexpanded_variable(const struct pattern *pattern)
{
    const char *outline = pattern->outline, *dollar = strchr(outline, '$');
    bool starts_a_name = dollar && (dollar == outline || dollar[-1] == '/');

    if (starts_with(outline, "~/") || strstr(outline, "${") || strstr(outline, "{{") ||
        (starts_a_name && isupper((unsigned char)dollar[1])))
        return xstrdup("is taken as it stands, without expanding variables or ~; write the value "
                       "out, or use *");
    return NULL;
}

static char *negation(const struct pattern *pattern)
{
    if (pattern->text[0] != '!')
        return NULL;
    return xstrdup("matches only a name that starts with !; to exempt a program, give it an "
                   "earlier rule with nodes: all");
}

static char *regex_alternatives(const struct pattern *pattern)
{
    if (!strchr(pattern->outline, '|'))
        return NULL;
    bool is_simple = !strpbrk(pattern->outline, "()^$\\") && !strstr(pattern->outline, ".*");
    char *list = is_simple ? yaml_list(pattern->text, "|") : xstrdup("[one, other]");
    char *advice = xasprintf(NOT_A_REGEX ", and | is an ordinary character; write %s: %s",
                             selector_name(pattern->selector), list);

    free(list);
    return advice;
}

static char *regex_anchor(const struct pattern *pattern)
{
    if (!starts_with(pattern->outline, "^") && !ends_with(pattern->outline, "$"))
        return NULL;
    return xstrdup(NOT_A_REGEX "; leave out ^ and $, and write * where any text may stand");
}

/* systemd's \x2d is not among these. */
static char *regex_escape(const struct pattern *pattern)
{
    for (const char *at = strchr(pattern->text, '\\'); at; at = strchr(at + 1, '\\'))
        if (at[1] && strchr("dws.-+*?()[/ \\", at[1]))
            return xstrdup("has a backslash, which is an ordinary character here; write the "
                           "character alone, [0-9] for a digit, or ? for any one");
    return NULL;
}

/* "python3.*" and "redis.*" are sound globs, for python3.11 and redis.service. */
static bool is_regex_dot(const struct pattern *pattern, const char *dot)
{
    /* NixOS names programs like .redis-wrapped. */
    if (dot == pattern->outline)
        return !strstr(dot, "wrap");
    /* A path may lead through a hidden directory of someone's home. */
    if (dot[-1] == '/')
        return pattern->selector == SELECT_CGROUP || !dot[2] ||
               starts_with(pattern->outline, "/usr/");
    return strchr("-_@: ", dot[-1]);
}

static char *regex_repetition(const struct pattern *pattern)
{
    const char *outline = pattern->outline;
    const char *plus = strstr(outline, (char[]){SET_REST, '+', '\0'});
    /* [cg]++ is a sound glob. */
    bool repeats = (plus && plus[2] != '+') || strstr(outline, ".+") ||
                   strstr(outline, (char[]){SET_REST, '{', '\0'});

    for (const char *dot = strstr(outline, ".*"); dot && !repeats; dot = strstr(dot + 1, ".*"))
        repeats = is_regex_dot(pattern, dot);
    return repeats ? xstrdup(NOT_A_REGEX "; write * for any text, and [0-9]* for a number") : NULL;
}

/* The kernel can cut a title such as "unicorn worker[0]" after its bracket. */
static char *unclosed_set(const struct pattern *pattern)
{
    if (!strchr(pattern->outline, '[') || strchr(pattern->text, ' '))
        return NULL;
    return xstrdup("has a [ that is never closed; add the ], or write [[] for the character");
}

static char *command_line(const struct pattern *pattern)
{
    const char *option = strstr(pattern->outline, " -");

    /* A title can be a command line, and a file can be named "Game - Demo". */
    if (pattern->selector != SELECT_EXECUTABLE || !option || !isgraph((unsigned char)option[2]))
        return NULL;
    return xstrdup("is compared with the program's path, which has no arguments; leave them out");
}

static char *impossible_path(const struct pattern *pattern)
{
    const char *outline = pattern->outline, *doubled = strstr(outline, "//");
    bool is_executable = pattern->selector == SELECT_EXECUTABLE;

    if (pattern->selector == SELECT_COMM)
        return NULL;
    if (!is_executable && starts_with(outline, "0::"))
        return xstrdup("starts with 0::, which is not part of the path; leave that out");
    if (is_executable && ends_with(outline, "/"))
        return xstrdup("is a directory; add * for the programs in it");
    if (is_executable && ends_with(outline, DELETED_MARK))
        return xstrdup("is compared with the path without" DELETED_MARK "; leave that out");
    /* A cgroup outside the tracer's namespace does start with /.., and a last / is dropped. */
    if (starts_with(outline, "./") || strstr(outline, "/./") ||
        (doubled && doubled[strspn(doubled, "/")]) ||
        (is_executable && (starts_with(outline, "../") || strstr(outline, "/../"))))
        return xstrdup("is compared with a resolved path, which has no ./, ../ or //; write the "
                       "full path, or its last part alone");
    return NULL;
}

static char *script(const struct pattern *pattern)
{
    static const char *const endings[] = {".py", ".sh", ".rb", ".pl", ".jar"};

    for (size_t i = 0; pattern->selector == SELECT_EXECUTABLE && i < ARRAY_SIZE(endings); i++)
        if (ends_with(pattern->outline, endings[i]))
            return xstrdup("names a script, and a script's executable is its interpreter; match "
                           "its comm or cgroup");
    return NULL;
}

static char *path_as_comm(const struct pattern *pattern)
{
    if (pattern->selector != SELECT_COMM ||
        (!starts_with(pattern->text, "/") && !starts_with(pattern->text, "./")))
        return NULL;
    return xstrdup("is a path, and a comm is only the file's name unless the program changes it; "
                   "write that name, or use executable");
}

/* A program can give itself a path for a name, but a longer one was not read from a real comm. */
static char *long_path_as_comm(const struct pattern *pattern)
{
    return pattern_least_length(pattern) > LONGEST_COMM ? path_as_comm(pattern) : NULL;
}

/* Without a wildcard in the part that the kernel keeps, rule_add_glob() cuts it to fit. */
static char *overlong_comm(const struct pattern *pattern)
{
    if (pattern->selector != SELECT_COMM || strcspn(pattern->text, "*?[") > LONGEST_COMM ||
        pattern_least_length(pattern) <= LONGEST_COMM)
        return NULL;
    return xasprintf("needs a name of %zu bytes or more, and the kernel keeps %d; match the start "
                     "of the name and end with *, or use executable",
                     pattern_least_length(pattern), LONGEST_COMM);
}

/* "postgres.*" is likely a regular expression, but "beam.*" matches beam.smp. */
static char *doubtful_dot(const struct pattern *pattern)
{
    const char *dot = strstr(pattern->outline, ".*");

    if (pattern->selector == SELECT_CGROUP || !dot ||
        (dot > pattern->outline && isdigit((unsigned char)dot[-1])))
        return NULL;
    return xstrdup("matches only a name with that dot in it; for any text, write * alone");
}

static bool note_first(struct notes *notes, size_t line, const struct pattern *pattern,
                       pitfall *const *pitfalls)
{
    for (; *pitfalls; pitfalls++) {
        char *advice = (*pitfalls)(pattern);

        if (!advice)
            continue;
        notes_add(notes, line, "%s '%.*s%s' %s", selector_name(pattern->selector),
                  LONGEST_PATTERN_SHOWN, pattern->text,
                  strlen(pattern->text) > LONGEST_PATTERN_SHOWN ? "..." : "", advice);
        free(advice);
        return true;
    }
    return false;
}

void note_pitfalls(struct rules *rules, enum selector selector, const struct value *value)
{
    /* Where several apply, the one that explains it best comes first. */
    static pitfall *const mistakes[] = {
        unexpanded_variable, negation,         list_in_quotes,
        regex_alternatives,  regex_anchor,     regex_escape,
        regex_repetition,    list_in_braces,   command_line,
        list_with_commas,    list_with_spaces, invisible_character,
        unclosed_set,        impossible_path,  script,
        long_path_as_comm,   overlong_comm,    NULL,
    };
    static pitfall *const doubts[] = {path_as_comm, doubtful_dot, NULL};
    struct pattern pattern = {selector, value->text, pattern_outline(value->text),
                              value->is_quoted};

    if (!note_first(&rules->warnings, value->line, &pattern, mistakes))
        note_first(&rules->remarks, value->line, &pattern, doubts);
    free(pattern.outline);
}
