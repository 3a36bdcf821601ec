#include "rules/document.h"

#include <ctype.h>
#include <yaml.h>

#define DEPTH_LIMIT 8
#define VALUE_LIMIT 20000
#define ALIAS_LIMIT 1024
#define TEXT_LIMIT 4096

struct reader {
    struct document *document;
    const struct source *source;
    struct value *open[DEPTH_LIMIT];
    size_t weight_at_opening[DEPTH_LIMIT];
    size_t depth;
    size_t weight;
    size_t aliases;
};

static const char *syntax_remedy(const struct source *source, const yaml_parser_t *parser)
{
    const char *line = source_line(source, parser->problem_mark.line + 1);
    const char *context = parser->context ? parser->context : "";

    if (line[strspn(line, " ")] == '\t')
        return "indent with spaces, not tabs";
    if (!strncmp(line, "```", 3))
        return "remove the ``` lines that came with the pasted text";
    if (strstr(context, "alias") || strstr(context, "tag") || strstr(context, "anchor"))
        return "put a value that starts with *, ! or & in quotes";
    if (strstr(context, "quoted") && strstr(parser->problem, "escape"))
        return "put a value with a backslash in single quotes";
    if (strstr(context, "quoted") || strstr(context, "flow"))
        return "close the quote or bracket, and put globs in quotes";
    return "check the indentation, and that each key has a colon and a space after it";
}

static int syntax_mistake(const struct source *source, const yaml_parser_t *parser)
{
    size_t line = parser->problem_mark.line + 1, opened = parser->context_mark.line + 1;

    if (!parser->problem)
        return mistake(source, line, "out of memory; use a smaller file");
    if (parser->error == YAML_READER_ERROR)
        return mistake(source, source_line_at(source, parser->problem_offset),
                       "%s; remove the invisible character", parser->problem);
    /* The parser notices an unfinished thing only on a later line. */
    if (parser->context && !strstr(parser->context, "block") && !strstr(parser->problem, "tab"))
        line = opened;
    return mistake(source, line, "not valid YAML: %s; %s", parser->problem,
                   syntax_remedy(source, parser));
}

static int attach(struct reader *reader, struct value *value, size_t weight, size_t line)
{
    struct document *document = reader->document;

    reader->weight += weight;
    if (reader->weight > VALUE_LIMIT)
        return mistake(reader->source, line,
                       "more than %d values, counting what aliases repeat; use globs and ranges",
                       VALUE_LIMIT);
    if (reader->depth)
        *vector_append(&reader->open[reader->depth - 1]->items) = value;
    else if (value->type != VALUE_NOTHING && document->root)
        return mistake(reader->source, line,
                       "a second YAML document; remove the --- and keep one list of rules");
    else if (value->type != VALUE_NOTHING)
        document->root = value;
    return 0;
}

static struct value *new_value(struct reader *reader, enum value_type type, size_t line,
                               const yaml_char_t *anchor)
{
    struct value *value = xcalloc(1, sizeof(*value));

    value->type = type;
    value->line = line;
    value->anchor = anchor ? xstrdup((const char *)anchor) : NULL;
    *vector_append(&reader->document->values) = value;
    return value;
}

static char *trimmed(const char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    char *copy = xstrdup(text);

    for (size_t length = strlen(copy); length && isspace((unsigned char)copy[length - 1]); length--)
        copy[length - 1] = '\0';
    return copy;
}

static int check_text(const struct source *source, const struct value *value, size_t length)
{
    static const char *const curly_quotes[] = {"\u2018", "\u2019", "\u201c", "\u201d", "\u201e"};

    if (length > TEXT_LIMIT)
        return mistake(source, value->line, "a value of more than %d bytes; shorten it",
                       TEXT_LIMIT);
    if (strstr(value->text, REPLACEMENT_CHARACTER))
        return mistake(source, value->line, "'%.60s' is not valid UTF-8; save the file as UTF-8",
                       value->text);
    for (size_t i = 0; i < ARRAY_SIZE(curly_quotes); i++)
        if (!strncmp(value->text, curly_quotes[i], strlen(curly_quotes[i])))
            return mistake(source, value->line, "%.60s has curly quotes; use straight ones",
                           value->text);
    return 0;
}

static int take_scalar(struct reader *reader, const yaml_event_t *event, size_t line)
{
    const char *text = (const char *)event->data.scalar.value;
    const char *tag = (const char *)event->data.scalar.tag;
    struct value *value = new_value(reader, VALUE_TEXT, line, event->data.scalar.anchor);
    bool is_plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;

    value->text = trimmed(text);
    value->is_quoted = event->data.scalar.style == YAML_SINGLE_QUOTED_SCALAR_STYLE ||
                       event->data.scalar.style == YAML_DOUBLE_QUOTED_SCALAR_STYLE;
    value->weight = 1;
    if (!*value->text || (is_plain && (!strcmp(text, "~") || !strcasecmp(text, "null"))))
        value->type = VALUE_NOTHING;
    if (tag && *tag == '!')
        return mistake(reader->source, line,
                       "YAML takes %.60s for a tag; put a value that starts with ! in quotes", tag);
    if (strlen(text) != event->data.scalar.length)
        return mistake(reader->source, line, "a value holds a NUL character; remove it");
    if (check_text(reader->source, value, event->data.scalar.length) < 0)
        return -1;
    return attach(reader, value, 1, line);
}

static int take_alias(struct reader *reader, const char *name, size_t line)
{
    if (++reader->aliases > ALIAS_LIMIT)
        return mistake(reader->source, line, "more than %d aliases; write the values out",
                       ALIAS_LIMIT);
    for (size_t i = reader->document->values.count; i--;) {
        struct value *value = reader->document->values.items[i];

        if (value->anchor && value->weight && !strcmp(value->anchor, name))
            return attach(reader, value, value->weight, line);
    }
    return mistake(
        reader->source, line,
        "*%.60s is an alias of nothing before it; put a glob that starts with * in quotes", name);
}

static int open_collection(struct reader *reader, enum value_type type, size_t line,
                           const yaml_char_t *anchor, const yaml_char_t *tag)
{
    if (reader->depth == DEPTH_LIMIT)
        return mistake(reader->source, line, "nested more than %d deep; rules need five levels",
                       DEPTH_LIMIT);
    if (tag && *tag == '!')
        return mistake(reader->source, line, "a list or map cannot be marked with !; remove it");
    struct value *value = new_value(reader, type, line, anchor);

    reader->weight_at_opening[reader->depth] = reader->weight;
    if (attach(reader, value, 1, line) < 0)
        return -1;
    reader->open[reader->depth++] = value;
    return 0;
}

static void close_collection(struct reader *reader)
{
    if (!reader->depth)
        return;
    reader->depth--;
    reader->open[reader->depth]->weight = reader->weight - reader->weight_at_opening[reader->depth];
}

static int take_event(struct reader *reader, const yaml_event_t *event)
{
    size_t line = event->start_mark.line + 1;

    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return take_scalar(reader, event, line);
    case YAML_ALIAS_EVENT:
        return take_alias(reader, (const char *)event->data.alias.anchor, line);
    case YAML_SEQUENCE_START_EVENT:
        return open_collection(reader, VALUE_LIST, line, event->data.sequence_start.anchor,
                               event->data.sequence_start.tag);
    case YAML_MAPPING_START_EVENT:
        return open_collection(reader, VALUE_MAP, line, event->data.mapping_start.anchor,
                               event->data.mapping_start.tag);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        close_collection(reader);
        return 0;
    default:
        return 0;
    }
}

int document_read(struct document *document, const struct source *source)
{
    struct reader reader = {.document = document, .source = source};
    yaml_parser_t parser;
    int result = 0;

    if (!yaml_parser_initialize(&parser))
        return mistake(source, 1, "out of memory; free some and try again");
    yaml_parser_set_input_string(&parser, (const yaml_char_t *)source->text, strlen(source->text));
    for (bool ended = false; !ended && !result;) {
        yaml_event_t event;

        if (!yaml_parser_parse(&parser, &event)) {
            result = syntax_mistake(source, &parser);
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        result = take_event(&reader, &event);
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return result;
}

void document_free(struct document *document)
{
    vector_for_each (value, &document->values) {
        free((*value)->text);
        free((*value)->anchor);
        vector_free(&(*value)->items);
        free(*value);
    }
    vector_free(&document->values);
}
