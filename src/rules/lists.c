#include "rules/lists.h"

#include <ctype.h>

#define COMMAS ",;\n"
#define BLANKS " \t"
#define LONGEST_LIST_SHOWN 300
#define LOWER_CASE "abcdefghijklmnopqrstuvwxyz"

/* `before` and `after` go around each piece. */
static char *list_of(const char *before, const char *text, const char *separators,
                     const char *after)
{
    char *outline = pattern_outline(text), *list = xstrdup("");
    size_t start = strspn(outline, BLANKS);

    while (outline[start] && strlen(list) < LONGEST_LIST_SHOWN) {
        size_t end = start + strcspn(outline + start, separators), length = end - start;

        while (length && isblank((unsigned char)text[start + length - 1]))
            length--;
        if (length) {
            char *piece = xasprintf("%s%.*s%s", before, (int)length, text + start, after);
            char *value = yaml_value(piece);
            char *longer = xasprintf("%s%s%s", list, *list ? ", " : "", value);

            free(piece);
            free(value);
            free(list);
            list = longer;
        }
        start = end + (outline[end] != '\0');
        start += strspn(outline + start, BLANKS);
    }
    char *whole = xasprintf("[%s%s]", list, outline[start] ? ", ..." : "");

    free(list);
    free(outline);
    return whole;
}

char *yaml_list(const char *text, const char *separators)
{
    return list_of("", text, separators, "");
}

/* Frees the list. */
static char *advise(const struct pattern *pattern, const char *cause, char *list, const char *more)
{
    char *advice =
        xasprintf("%s; write %s: %s%s", cause, selector_name(pattern->selector), list, more);

    free(list);
    return advice;
}

char *list_in_quotes(const struct pattern *pattern)
{
    const char *text = pattern->text, *outline = pattern->outline;
    size_t length = strlen(text);

    if (outline[0] != SET_START || strspn(outline + 1, (char[]){SET_REST, '\0'}) != length - 1)
        return NULL;
    /* Short sets, such as [RX] or [a-z], may be meant. */
    if (length <= strlen("[!a-z]") || text[1] == '[')
        return NULL;
    char *inside = xasprintf("%.*s", (int)length - 2, text + 1), *list = yaml_list(inside, COMMAS);

    free(inside);
    return advise(pattern, "is a set of characters, and matches only a name of one character", list,
                  " without quotes around it");
}

char *list_in_braces(const struct pattern *pattern)
{
    const char *text = pattern->text, *outline = pattern->outline;
    size_t open = strcspn(outline, "{"), close = open + strcspn(outline + open, "}");

    if (!outline[close] || !memchr(outline + open, ',', close - open))
        return NULL;
    char *before = xasprintf("%.*s", (int)open, text);
    char *inside = xasprintf("%.*s", (int)(close - open - 1), text + open + 1);
    char *list = list_of(before, inside, ",", text + close + 1);

    free(before);
    free(inside);
    return advise(pattern, "has braces, which a glob does not expand", list, "");
}

static bool comma_separates(const struct pattern *pattern, const char *comma)
{
    const char *outline = pattern->outline, *next = comma + 1 + strspn(comma + 1, BLANKS);
    size_t offset = comma - outline;

    if (*comma == '\n' || !*next || *next == '/')
        return true;
    /* A directory may be named "Acme, Inc" or "cpu,cpuacct". */
    if (pattern->selector != SELECT_COMM && strcspn(outline, "/") < offset && strchr(next, '/'))
        return false;
    /* A title may hold data, as in "irq/9-acpi,pci" or "shard 0,1". */
    return next > comma + 1 ||
           (!isdigit((unsigned char)*next) &&
            (pattern->selector != SELECT_COMM || strcspn(outline, "/:(=") > offset));
}

char *list_with_commas(const struct pattern *pattern)
{
    const char *first = strpbrk(pattern->outline, COMMAS);

    if (!first || !comma_separates(pattern, first))
        return NULL;
    return advise(pattern, "is one pattern, not a list", yaml_list(pattern->text, COMMAS), "");
}

/* Programs put such words after their name: "npm start", "unicorn worker". */
static bool is_role(const char *word, bool may_be_cut)
{
    static const char *const roles[] = {
        "agent",   "build", "ci",      "client",    "daemon", "exec",      "helper",
        "install", "main",  "manager", "master",    "run",    "scheduler", "serve",
        "server",  "start", "test",    "webserver", "worker",
    };
    size_t letters = strspn(word, LOWER_CASE);
    bool is_cut = word[letters] == '*' || (may_be_cut && !word[letters]);

    for (size_t i = 0; letters && i < ARRAY_SIZE(roles); i++)
        if (!strncmp(word, roles[i], letters) && (is_cut || !roles[i][letters]))
            return true;
    return false;
}

/* Titles such as "Web Content", "tmux: server" and "puma 6.4.2" do not look like these. */
static bool are_program_names(const char *words)
{
    static const char ordinary[] = LOWER_CASE "0123456789_.+@*?-\1\2";
    bool may_be_cut = strlen(words) == LONGEST_COMM;

    for (const char *word = words; *word; word += strspn(word, BLANKS)) {
        size_t length = strspn(word, ordinary);

        if ((word[length] && !isblank((unsigned char)word[length])) ||
            !islower((unsigned char)word[*word == '*']) ||
            (word > words && is_role(word, may_be_cut)))
            return false;
        word += length;
    }
    return true;
}

char *list_with_spaces(const struct pattern *pattern)
{
    const char *outline = pattern->outline, *slash = strrchr(outline, '/');
    bool is_path = pattern->selector != SELECT_COMM && slash;
    const char *words = is_path ? slash + 1 : outline;

    if (is_path && strstr(outline, " /"))
        return advise(pattern, "is one pattern, not a list or a command line",
                      yaml_list(pattern->text, BLANKS), ", or the first path alone");
    /* Quotes say that it is one name, but a glob needs them anyway. */
    if (!strpbrk(words, BLANKS) || !are_program_names(words) ||
        (pattern->is_quoted && !strstr(words, "* ")))
        return NULL;
    return advise(pattern, "is one pattern, not a list or a command line",
                  yaml_list(pattern->text, BLANKS),
                  strstr(words, "* ") ? ", or ? for a space that is part of the name"
                                      : ", or put it in quotes if the name has a space");
}
