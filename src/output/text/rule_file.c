#include "output/text/rule_file.h"

#include "output/phrases.h"
#include "output/text/layout.h"
#include "util/printable.h"
#include "util/units.h"

#define PRIVATE_MEMORY (1U << MEMORY_ANONYMOUS | 1U << MEMORY_HEAP | 1U << MEMORY_STACK)

static void begin_line(FILE *out, const char *label)
{
    fprintf(out, "  %-11s", label);
}

/* What goes before an item of "a, b or c". */
static const char *joint(size_t index, size_t count, const char *last_joint)
{
    return !index ? "" : index + 1 < count ? ", " : last_joint;
}

static void print_glob(FILE *out, enum selector selector, const char *glob)
{
    /* The root cgroup has lost its slash. */
    char *shown = printable(*glob ? glob : "/");

    fprintf(out, "\"%s\"", shown);
    if (selector == SELECT_COMM && strlen(glob) == LONGEST_COMM && !strpbrk(glob, "*?["))
        fputs(" (or any longer name that starts so)", out);
    free(shown);
}

static void print_match(const struct rule *rule, FILE *out)
{
    bool is_first = true;

    begin_line(out, "matches");
    for (int selector = 0; selector < SELECTORS; selector++) {
        size_t count = rule->globs[selector].count;

        if (!count)
            continue;
        if (!is_first)
            begin_line(out, "");
        fprintf(out, "%s whose %s is %s", is_first ? "processes" : "and", selector_name(selector),
                selector == SELECT_CGROUP ? "at or below " : "");
        for (size_t i = 0; i < count; i++) {
            fputs(joint(i, count, " or "), out);
            print_glob(out, selector, rule->globs[selector].items[i]);
        }
        fputc('\n', out);
        is_first = false;
    }
    if (is_first)
        fputs("every traced process\n", out);
}

static void print_memory(unsigned kinds, FILE *out)
{
    static const char *const names[MEMORY_KINDS] = {
        [MEMORY_ANONYMOUS] = "anonymous", [MEMORY_HEAP] = "heap",       [MEMORY_STACK] = "stack",
        [MEMORY_SHMEM] = "shmem",         [MEMORY_HUGETLB] = "hugetlb", [MEMORY_FILE] = "file",
    };
    size_t index = 0;

    begin_line(out, "covers");
    if (kinds == ALL_MEMORY || kinds == DEFAULT_MEMORY) {
        fprintf(out, "all their memory, %s mapped files\n",
                kinds == ALL_MEMORY ? "including" : "except");
        return;
    }
    /* "anonymous" includes the heap and the stack. */
    if ((kinds & PRIVATE_MEMORY) == PRIVATE_MEMORY)
        kinds &= ~(1U << MEMORY_HEAP | 1U << MEMORY_STACK);
    fputs("their ", out);
    for (int kind = 0; kind < MEMORY_KINDS; kind++)
        if (kinds >> kind & 1)
            fprintf(out, "%s%s", joint(index++, __builtin_popcount(kinds), " and "), names[kind]);
    fputs(" memory\n", out);
}

static void print_nodes(const char *list, FILE *out)
{
    bool is_inverted = *list == '!', is_relative = list[is_inverted] == '+';
    const char *numbers = list + is_inverted + is_relative;

    begin_line(out, "demands");
    if (!strcmp(numbers, "all"))
        fputs("pages on any node\n", out);
    else
        fprintf(out, "pages %s node%s %s%s\n", is_inverted ? "anywhere but on" : "on",
                strpbrk(numbers, ",-") ? "s" : "", numbers,
                is_relative ? ", counting from 0 among the nodes with memory" : "");
}

static void print_modes(unsigned modes, FILE *out)
{
    size_t index = 0;

    begin_line(out, "");
    fputs("under the mode ", out);
    for (int mode = 0; policy_mode_name(mode); mode++)
        if (modes >> mode & 1)
            fprintf(out, "%s%s", joint(index++, __builtin_popcount(modes), " or "),
                    policy_mode_name(mode));
    fputc('\n', out);
}

static void print_placement(const struct rule *rule, FILE *out)
{
    print_memory(rule->kinds, out);
    print_nodes(rule->node_list, out);
    if (rule->modes)
        print_modes(rule->modes, out);
    if (rule->spreads) {
        begin_line(out, "");
        fprintf(out, "with each node within %g%% of an even share\n", rule->spread_percent);
    }
    begin_line(out, "tolerates");
    if (rule->tolerated_bytes)
        fprintf(out, "%s misplaced in each process\n", format_bytes(rule->tolerated_bytes).text);
    else if (rule->tolerated_percent > 0)
        fprintf(out, "%g%% misplaced in each process\n", rule->tolerated_percent);
    else
        fputs("no misplaced page\n", out);
}

void text_rule_file(const struct rules *rules, FILE *out)
{
    text_line(out, "%s: %s, %s%s", rules->file_name, phrase_count(rules->count, "rule").text,
              rules->warnings.has_more ? "more than " : "",
              rules->warnings.count ? phrase_count(rules->warnings.count, "warning").text
                                    : "no warnings");
    vector_for_each (rule, rules) {
        fputc('\n', out);
        text_line(out, "Rule '%s', line %zu", rule->name, rule->line);
        print_match(rule, out);
        if (rule->node_list)
            print_placement(rule, out);
        if (rule->limits_remote) {
            begin_line(out, "limits");
            fprintf(out, "their remote memory use, taken together, to %g%%\n",
                    rule->max_remote_percent);
        }
    }
    if (rules->remarks.count)
        fputc('\n', out);
    notes_print(&rules->remarks, "", rules->file_name, "remark", out);
}
