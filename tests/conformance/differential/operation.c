#include "operation.h"

#include <err.h>
#include <errno.h>
#include <inttypes.h>

#include "policy/nodelist.h"

/* Its page number divides by 2, 3 and 4 at every page size, so interleaves start on node one. */
#define DEFAULT_BASE INT64_C(0x600000000)

static const char *const operation_names[OP_KIND_COUNT] = {
    [OP_MMAP] = "mmap",
    [OP_MUNMAP] = "munmap",
    [OP_MREMAP] = "mremap",
    [OP_MPROTECT] = "mprotect",
    [OP_DONTNEED] = "dontneed",
    [OP_REMOVE] = "remove",
    [OP_PAGEOUT] = "pageout",
    [OP_READ] = "read",
    [OP_WRITE] = "write",
    [OP_POKE] = "poke",
    [OP_PWRITE] = "pwrite",
    [OP_FILL] = "fill",
    [OP_MBIND] = "mbind",
    [OP_SET_MEMPOLICY] = "set_mempolicy",
    [OP_GET_MEMPOLICY] = "get_mempolicy",
    [OP_HOME_NODE] = "home_node",
    [OP_MOVE_PAGES] = "move_pages",
    [OP_MIGRATE_PAGES] = "migrate_pages",
    [OP_THREAD] = "thread",
    [OP_FORK] = "fork",
    [OP_EXEC] = "exec",
    [OP_EXIT] = "exit",
    [OP_CPU] = "cpu",
    [OP_CAPABILITY] = "capability",
    [OP_JOIN] = "join",
    [OP_MEMS] = "mems",
    [OP_WEIGHT] = "weight",
    [OP_TMPFS] = "tmpfs",
    [OP_EXHAUST] = "exhaust",
    [OP_WHERE] = "where",
};

/* A name stands for `value` in the bits of `mask`. Names are joined with "+". */
struct symbol {
    const char *name;
    int64_t value;
    int64_t mask;
};

#define FLAG(name, bit) \
    {                   \
        name, bit, bit  \
    }
#define MODE_BITS 0xff

static const struct symbol modes[] = {
    {"default", MODE_DEFAULT, MODE_BITS},
    {"preferred", MODE_PREFERRED, MODE_BITS},
    {"bind", MODE_BIND, MODE_BITS},
    {"interleave", MODE_INTERLEAVE, MODE_BITS},
    {"local", MODE_LOCAL, MODE_BITS},
    {"preferred-many", MODE_PREFERRED_MANY, MODE_BITS},
    {"weighted-interleave", MODE_WEIGHTED_INTERLEAVE, MODE_BITS},
    FLAG("static", MODE_STATIC_NODES),
    FLAG("relative", MODE_RELATIVE_NODES),
    FLAG("balancing", MODE_NUMA_BALANCING),
    {0},
};
static const struct symbol move_flags[] = {
    FLAG("strict", MBIND_STRICT),
    FLAG("move", MBIND_MOVE),
    FLAG("move-all", MBIND_MOVE_ALL),
    {0},
};
static const struct symbol get_flags[] = {
    FLAG("node", GET_NODE),
    FLAG("addr", GET_ADDR),
    FLAG("mems-allowed", GET_MEMS_ALLOWED),
    {0},
};
static const struct symbol backings[] = {
    {"anonymous", BACKING_ANONYMOUS, -1},
    {"inaccessible", BACKING_INACCESSIBLE, -1},
    {"hugetlb", BACKING_HUGETLB, -1},
    {"shared-anonymous", BACKING_SHARED_ANONYMOUS, -1},
    {"memfd", BACKING_MEMFD, -1},
    {"sysv", BACKING_SYSV, -1},
    {"tmpfs", BACKING_TMPFS, -1},
    {"file", BACKING_FILE, -1},
    {0},
};
static const struct symbol pointers[] = {{"null", POINTER_NULL, -1}, {"bad", POINTER_BAD, -1}, {0}};
static const struct symbol targets[] = {
    {"missing", TARGET_MISSING, -1},
    {"kernel-thread", TARGET_KERNEL_THREAD, -1},
    {0},
};

struct field {
    const char *name;
    size_t offset;
    int64_t unset;
    const struct symbol *symbols;
};

#define FIELD(name, unset, symbols)                             \
    {                                                           \
#name, offsetof(struct operation, name), unset, symbols \
    }

static const struct field fields[] = {
    FIELD(task, 0, NULL),
    FIELD(at, UNSET, NULL),
    FIELD(count, 1, NULL),
    FIELD(skew, 0, NULL),
    FIELD(length, UNSET, NULL),
    FIELD(backing, BACKING_ANONYMOUS, backings),
    FIELD(private, 0, NULL),
    FIELD(offset, 0, NULL),
    FIELD(to, 0, NULL),
    FIELD(mode, MODE_DEFAULT, modes),
    FIELD(flags, 0, move_flags),
    FIELD(maxnode, MAX_NODES + 1, NULL),
    FIELD(mask, POINTER_VALID, pointers),
    FIELD(words, MASK_WORDS, NULL),
    FIELD(stray, 0, NULL),
    FIELD(out, POINTER_VALID, pointers),
    FIELD(target, TARGET_SELF, targets),
    FIELD(node, UNSET, NULL),
    FIELD(value, 0, NULL),
};

static int64_t *field_in(struct operation *operation, const struct field *field)
{
    return (int64_t *)((char *)operation + field->offset);
}

static const struct symbol *symbols_of(const struct operation *operation, const struct field *field)
{
    bool asks = operation->kind == OP_GET_MEMPOLICY;

    return field->symbols == move_flags && asks ? get_flags : field->symbols;
}

struct operation operation_new(enum operation_kind kind)
{
    struct operation operation = {.kind = kind};

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        *field_in(&operation, &fields[i]) = fields[i].unset;
    return operation;
}

const char *operation_name(enum operation_kind kind)
{
    return operation_names[kind];
}

int sequence_cell_count(const struct sequence *sequence)
{
    /* Medium pages must not add up to a huge one, and huge ones are slow to clear. */
    return sequence->order == 0 ? 32 : sequence->order < 9 ? 16 : 8;
}

static void print_value(int64_t value, const struct symbol *symbols, FILE *stream)
{
    const char *joint = "";
    int64_t named = 0;

    for (; symbols && symbols->name; symbols++) {
        if ((value & symbols->mask) != symbols->value)
            continue;
        fprintf(stream, "%s%s", joint, symbols->name);
        named |= symbols->mask;
        joint = "+";
    }
    if ((value & ~named) || !*joint)
        fprintf(stream, "%s%" PRId64, joint, value & ~named);
}

void operation_print(const struct operation *original, FILE *stream)
{
    struct operation operation = *original;
    char list[NODEMASK_TEXT_MAX];

    fprintf(stream, "    %s", operation_name(operation.kind));
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        if (*field_in(&operation, &fields[i]) == fields[i].unset)
            continue;
        fprintf(stream, " %s=", fields[i].name);
        print_value(*field_in(&operation, &fields[i]), symbols_of(&operation, &fields[i]), stream);
    }
    if (!nodemask_is_empty(&operation.from))
        fprintf(stream, " from=%s", nodemask_format(&operation.from, list, sizeof(list)));
    if (!nodemask_is_empty(&operation.nodes))
        fprintf(stream, " nodes=%s", nodemask_format(&operation.nodes, list, sizeof(list)));
    if (operation.expected)
        fprintf(stream, " => %s", operation.expected);
    fputc('\n', stream);
}

void sequence_print_header(const struct sequence *sequence, FILE *stream)
{
    fprintf(stream, "case %s base=0x%" PRIx64 " order=%" PRId64 "\n", sequence->name,
            (uint64_t)sequence->base, sequence->order);
}

void sequence_print(const struct sequence *sequence, FILE *stream)
{
    sequence_print_header(sequence, stream);
    for (size_t i = 0; i < sequence->operations.count; i++)
        operation_print(&sequence->operations.items[i], stream);
}

static bool parse_value(char *text, const struct symbol *symbols, int64_t *value)
{
    *value = 0;
    for (char *term; (term = strsep(&text, "+"));) {
        const struct symbol *symbol = symbols;
        char *end;

        while (symbol && symbol->name && strcmp(symbol->name, term) != 0)
            symbol++;
        if (symbol && symbol->name) {
            *value |= symbol->value;
            continue;
        }
        errno = 0;
        *value |= strtoll(term, &end, 0);
        if (errno || end == term || *end)
            return false;
    }
    return true;
}

static bool parse_field(struct operation *operation, const char *name, char *text)
{
    struct nodemask none = {0};
    struct failure failure;

    if (strcmp(name, "nodes") == 0)
        return nodelist_parse(text, &none, &operation->nodes, &failure) == 0;
    if (strcmp(name, "from") == 0)
        return nodelist_parse(text, &none, &operation->from, &failure) == 0;
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        if (strcmp(name, fields[i].name) == 0)
            return parse_value(text, symbols_of(operation, &fields[i]),
                               field_in(operation, &fields[i]));
    return false;
}

static char *next_word(char **line)
{
    *line += strspn(*line, " ");

    char *word = *line;

    *line += strcspn(*line, " ");
    if (**line)
        *(*line)++ = '\0';
    return *word ? word : NULL;
}

static bool parse_header(struct sequence *sequence, char *line)
{
    const char *name = next_word(&line);

    if (!name)
        return false;
    snprintf(sequence->name, sizeof(sequence->name), "%s", name);
    sequence->base = DEFAULT_BASE;
    for (char *value; (value = next_word(&line));) {
        const char *key = strsep(&value, "=");
        int64_t *place = strcmp(key, "base") == 0    ? &sequence->base
                         : strcmp(key, "order") == 0 ? &sequence->order
                                                     : NULL;

        if (!place || !value || !parse_value(value, NULL, place))
            return false;
    }
    return sequence->order >= 0 && sequence->order <= 9;
}

/* Whether the operation stays inside the test's own arrays. */
static bool is_bounded(const struct operation *operation)
{
    return operation->task >= 0 && (operation->at == UNSET || operation->at >= 0) &&
           operation->count > 0 && operation->offset >= 0 && operation->to >= 0 &&
           operation->value >= 0 && operation->backing >= 0 && operation->backing < BACKING_COUNT &&
           operation->words >= 0 && operation->words <= MASK_WORDS && operation->stray >= 0 &&
           operation->stray / 64 < MASK_WORDS && operation->target >= TARGET_KERNEL_THREAD;
}

static bool parse_line(struct sequence_list *list, char *line)
{
    char *arrow = strstr(line, " => ");

    if (arrow)
        *arrow = '\0';

    const char *name = next_word(&line);
    int kind = 0;

    if (!name || *name == '#')
        return true;
    if (strcmp(name, "case") == 0)
        return parse_header(vector_append(&list->sequences), line);
    while (kind < OP_KIND_COUNT && strcmp(operation_names[kind], name) != 0)
        kind++;
    if (kind == OP_KIND_COUNT || list->sequences.count == 0)
        return false;

    struct sequence *sequence = &list->sequences.items[list->sequences.count - 1];
    struct operation *operation = vector_append(&sequence->operations);

    *operation = operation_new(kind);
    operation->expected = arrow ? arrow + strlen(" => ") : NULL;
    for (char *value; (value = next_word(&line));) {
        const char *key = strsep(&value, "=");

        if (!value || !parse_field(operation, key, value))
            return false;
    }
    return is_bounded(operation);
}

void sequence_list_read(struct sequence_list *list, const char *path)
{
    FILE *file = fopen(path, "re");
    char line[NODEMASK_TEXT_MAX];

    if (!file)
        err(2, "cannot read %s", path);
    for (int number = 1; fgets(line, sizeof(line), file); number++) {
        line[strcspn(line, "\n")] = '\0';

        char *kept = xstrdup(line);

        *vector_append(&list->texts) = kept;
        if (!parse_line(list, kept))
            errx(2, "%s:%d: cannot understand '%s'; docs/semantics.md describes the language", path,
                 number, line);
    }
    fclose(file);
}

void sequence_list_free(struct sequence_list *list)
{
    vector_for_each (sequence, &list->sequences)
        vector_free(&sequence->operations);
    vector_for_each (text, &list->texts)
        free(*text);
    vector_free(&list->sequences);
    vector_free(&list->texts);
}
