#include "cli/options.h"

#include <getopt.h>

#include "cli/status.h"
#include "util/vector.h"

#define HELP_COLUMN 24
/* getopt_long() returns this plus the index for an option that has no letter. */
#define FIRST_LONG_CODE 256

static const struct option_spec help_option = {"help", 'h', .help = "show this help"};

struct known_option {
    const struct option_spec *spec;
    void *settings;
    int code;
};

struct parser {
    const struct syntax *syntax;
    int argc;
    char **argv;
    VECTOR(struct known_option) known;
    VECTOR(struct option) long_options;
    VECTOR(char) letters;
};

static void declare(struct parser *parser, const struct option_spec *spec, void *settings)
{
    int code = spec->letter ? spec->letter : FIRST_LONG_CODE + (int)parser->known.count;
    int colons = spec->value_name ? 1 + spec->value_is_optional : 0;
    static const int kinds[] = {no_argument, required_argument, optional_argument};

    *vector_append(&parser->known) = (struct known_option){spec, settings, code};
    *vector_append(&parser->long_options) = (struct option){spec->name, kinds[colons], NULL, code};
    if (!spec->letter)
        return;
    *vector_append(&parser->letters) = spec->letter;
    while (colons--)
        *vector_append(&parser->letters) = ':';
}

static void declare_all(struct parser *parser)
{
    const struct syntax *syntax = parser->syntax;

    if (syntax->operands == OPERANDS_COMMAND)
        *vector_append(&parser->letters) = '+';
    *vector_append(&parser->letters) = ':';
    declare(parser, &help_option, NULL);
    for (size_t i = 0; i < syntax->group_count; i++)
        for (const struct option_spec *spec = syntax->groups[i].options; spec->name; spec++)
            declare(parser, spec, syntax->groups[i].settings);
    (void)vector_append(&parser->long_options);
    (void)vector_append(&parser->letters);
}

static const struct known_option *find(const struct parser *parser, int code)
{
    vector_for_each (option, &parser->known)
        if (option->code == code)
            return option;
    return NULL;
}

/* An optional value may be a word of its own where it cannot be the start of the operands. */
static bool next_word_is_value(const struct parser *parser)
{
    char **rest = parser->argv + optind;

    if (optind >= parser->argc || (rest[0][0] == '-' && rest[0][1]))
        return false;
    if (parser->syntax->operands == OPERANDS_NONE)
        return true;
    if (optind + 1 == parser->argc || rest[1][0] != '-')
        return false;
    for (int i = optind + 1; i < parser->argc; i++)
        if (strcmp(parser->argv[i], "--") == 0)
            return true;
    return false;
}

static int lacks_value(const struct parser *parser, const struct option_spec *spec,
                       struct failure *failure)
{
    return fail(failure, "--%s needs a value, as in --%s=%s; see 'numatrace %s --help'", spec->name,
                spec->name, spec->value_name, parser->syntax->name);
}

static int refuse(const struct parser *parser, int code, struct failure *failure)
{
    const struct known_option *option = find(parser, optopt);
    const char letter[] = {'-', (char)optopt, '\0'};

    if (option && code == ':')
        return lacks_value(parser, option->spec, failure);
    if (option)
        return fail(failure, "--%s takes no value; leave it out", option->spec->name);
    return fail(failure, "unknown option '%.100s'; see 'numatrace %s --help'",
                optopt ? letter : parser->argv[optind - 1], parser->syntax->name);
}

static int apply(const struct parser *parser, const struct known_option *option,
                 struct failure *failure)
{
    const struct option_spec *spec = option->spec;
    const char *value = spec->value_name ? optarg : NULL;
    struct failure wanted;

    if (!value && spec->value_is_optional && next_word_is_value(parser))
        value = parser->argv[optind++];
    /* In "--json -- ls" the value was forgotten. */
    if (value && (!*value || (value == parser->argv[optind - 1] && strncmp(value, "--", 2) == 0)))
        return lacks_value(parser, spec, failure);
    if (spec->set(option->settings, value, &wanted) == 0)
        return 0;
    if (!value)
        return fail(failure, "--%s: %s", spec->name, wanted.text);
    return fail(failure, "bad value '%.100s' for --%s: %s", value, spec->name, wanted.text);
}

static int parse(const struct parser *parser, struct failure *failure)
{
    optind = 0;
    for (int code; (code = getopt_long(parser->argc, parser->argv, parser->letters.items,
                                       parser->long_options.items, NULL)) != -1;) {
        const struct known_option *option = find(parser, code);

        if (!option)
            return refuse(parser, code, failure);
        if (option->spec == &help_option)
            return OPTIONS_WANT_HELP;
        if (apply(parser, option, failure) < 0)
            return OPTIONS_FAILED;
    }
    if (parser->syntax->operands == OPERANDS_NONE && optind < parser->argc)
        return fail(failure, "unexpected argument '%.100s'; see 'numatrace %s --help'",
                    parser->argv[optind], parser->syntax->name);
    return optind;
}

int options_parse(const struct syntax *syntax, int argc, char **argv, struct failure *failure)
{
    struct parser parser = {.syntax = syntax, .argc = argc, .argv = argv};

    declare_all(&parser);
    int result = parse(&parser, failure);

    vector_free(&parser.known);
    vector_free(&parser.long_options);
    vector_free(&parser.letters);
    return result;
}

static void print_option(const struct option_spec *spec, FILE *out)
{
    int column = spec->letter ? fprintf(out, "  -%c, --%s", spec->letter, spec->name)
                              : fprintf(out, "      --%s", spec->name);

    if (spec->value_name)
        column += fprintf(out, spec->value_is_optional ? "[=%s]" : " %s", spec->value_name);
    if (column + 2 > HELP_COLUMN) {
        fputc('\n', out);
        column = 0;
    }
    for (const char *line = spec->help; *line; column = 0) {
        int length = (int)strcspn(line, "\n");

        fprintf(out, "%*s%.*s\n", HELP_COLUMN - column, "", length, line);
        line += length + (line[length] == '\n');
    }
}

void options_print_help(const struct syntax *syntax, FILE *out)
{
    fprintf(out, "Usage: numatrace %s %s\n\n%s\n", syntax->name, syntax->usage,
            syntax->description);
    for (size_t i = 0; i < syntax->group_count; i++) {
        fprintf(out, "\n%s:\n", syntax->groups[i].title);
        for (const struct option_spec *spec = syntax->groups[i].options; spec->name; spec++)
            print_option(spec, out);
    }
    fputc('\n', out);
    print_option(&help_option, out);
    if (syntax->epilogue)
        fprintf(out, "\n%s\n", syntax->epilogue);
}

char **options_read(const struct syntax *syntax, int argc, char **argv, int *status)
{
    struct failure failure;
    int first = options_parse(syntax, argc, argv, &failure);

    *status = first == OPTIONS_FAILED ? complain(&failure) : STATUS_OK;
    if (first == OPTIONS_WANT_HELP)
        options_print_help(syntax, stdout);
    return first < 0 ? NULL : argv + first;
}

int options_choose(const char *value, const char *const *names, size_t count,
                   struct failure *failure)
{
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(value, names[i]) == 0)
            return (int)i;
    fail(failure, "use %s", names[0]);
    for (size_t i = 1; i < count; i++) {
        struct failure so_far = *failure;

        fail(failure, "%s%s%s", so_far.text, i + 1 < count ? ", " : " or ", names[i]);
    }
    return -1;
}
