#include "rules/rules.h"

#include <errno.h>
#include <stdio.h>

#include "rules/schema.h"
#include "rules/shadows.h"
#include "rules/spelling.h"

struct rules *rules_parse(const char *name, const void *bytes, size_t size, struct failure *failure)
{
    struct source source = {name, NULL, failure};
    struct document document = {0};

    if (size > RULES_SIZE_LIMIT) {
        fail(failure, "%.300s: larger than the 1 MiB that a rule file may have; check the path",
             name);
        return NULL;
    }
    struct rules *rules = xcalloc(1, sizeof(*rules));

    if (source_decode(&source, bytes, size) < 0 || document_read(&document, &source) < 0 ||
        schema_read(&source, document.root, rules) < 0) {
        rules_free(rules);
        rules = NULL;
    } else {
        rules->file_name = xstrdup(name);
        warn_of_shadows(rules);
    }
    document_free(&document);
    free(source.text);
    return rules;
}

struct rules *rules_load(const char *path, struct failure *failure)
{
    char *bytes = xrealloc(NULL, RULES_SIZE_LIMIT + 1, 1);
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(bytes, 1, RULES_SIZE_LIMIT + 1, file) : 0;
    struct rules *rules = NULL;

    if (!file || ferror(file))
        fail(failure, "cannot read the rules in %.300s: %s; name a YAML file that you may read",
             path, strerror(errno));
    else
        rules = rules_parse(path, bytes, size, failure);
    if (file)
        fclose(file);
    free(bytes);
    return rules;
}

struct rules *rules_expect_nodes(const char *list, struct failure *failure)
{
    char *node_list = tidy_node_list(list, failure);

    if (!node_list)
        return NULL;
    struct rules *rules = xcalloc(1, sizeof(*rules));

    *vector_append(rules) = (struct rule){
        .name = xstrdup("expect-nodes"), .node_list = node_list, .kinds = DEFAULT_MEMORY};
    return rules;
}

void rules_print_warnings(const struct rules *rules, FILE *out)
{
    notes_print(&rules->warnings, "numatrace: ", rules->file_name, "warning", out);
}

int rules_load_given(const struct given_rules *given, struct rules **rules, struct failure *failure)
{
    *rules = NULL;
    if (!given->path && !given->expected_nodes)
        return 0;
    *rules = given->path ? rules_load(given->path, failure)
                         : rules_expect_nodes(given->expected_nodes, failure);
    if (!*rules)
        return -1;
    rules_print_warnings(*rules, stderr);
    return 0;
}

void rules_free(struct rules *rules)
{
    if (!rules)
        return;
    vector_for_each (rule, rules)
        rule_free(rule);
    vector_free(rules);
    notes_free(&rules->warnings);
    notes_free(&rules->remarks);
    free(rules->file_name);
    free(rules);
}
