/* Rule files: each is either read or refused with its name, and no warning is unsafe or untrue. */
#include <assert.h>

#include "fuzz.h"
#include "output/text/rule_file.h"
#include "rules/pitfalls.h"
#include "rules/rules.h"
#include "rules/shadows.h"

static void assert_prints_plain_text(const struct rules *rules)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    text_rule_file(rules, out);
    rules_print_warnings(rules, out);
    fclose(out);
    for (size_t i = 0; i < size; i++)
        assert((unsigned char)text[i] >= ' ' || text[i] == '\n');
    free(text);
}

static void add_rule(struct rules *rules, enum selector selector, const char *pattern)
{
    struct rule *rule = vector_append(rules);

    *rule = (struct rule){.name = xstrdup("r"), .node_list = xstrdup("0"), .kinds = ALL_MEMORY};
    rule_add_glob(rule, selector, pattern);
}

static void try_patterns(enum selector selector, char *first, char *second, const char *name)
{
    struct rules *rules = xcalloc(1, sizeof(*rules));
    const char *names[SELECTORS] = {name, name, name};

    rules->file_name = xstrdup("input.yaml");
    add_rule(rules, selector, first);
    add_rule(rules, selector, second);
    warn_of_shadows(rules);
    if (rules->warnings.count && rule_matches(&rules->items[1], names))
        assert(rule_matches(&rules->items[0], names));
    note_pitfalls(rules, selector, &(struct value){.text = second});
    if (rules->warnings.count)
        assert_prints_plain_text(rules);
    rules_free(rules);
}

/* Few mutations leave a valid file, so its last two words are also tried as patterns. */
static void try_words(const uint8_t *data, size_t size)
{
    char *text = xcalloc(size + 1, 1), *rest = NULL, *first = NULL, *second = NULL;
    enum selector selector = size % SELECTORS;

    for (char *word = strtok_r(memcpy(text, data, size), ":\n", &rest); word;
         word = strtok_r(NULL, ":\n", &rest)) {
        first = second;
        second = word + strspn(word, " ");
    }
    /* A file cannot give an empty pattern. */
    if (first && *first && *second) {
        /* A name that the second is likely to match; real paths start at the root. */
        char *name =
            xasprintf("%s%s", selector == SELECT_COMM || *second == '/' ? "" : "/", second);

        for (char *at = strpbrk(name, "*?"); at; at = strpbrk(at, "*?"))
            *at = size & 1 ? '/' : 'x';
        try_patterns(selector, first, second, name);
        free(name);
    }
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure = {""};
    struct rules *rules = rules_parse("input.yaml", data, size, &failure);

    if (rules)
        assert_prints_plain_text(rules);
    else
        assert(strstr(failure.text, "input.yaml"));
    rules_free(rules);
    if (size)
        try_words(data, size);
    return 0;
}
