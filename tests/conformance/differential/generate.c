#include "generate.h"

#include <inttypes.h>

#include "protocol.h"

#define SMALL_PAGE_OPERATIONS 600
#define LARGE_PAGE_OPERATIONS 300
#define PALETTE_SIZE 5

struct generator {
    const struct machine *machine;
    uint64_t state;
    int cells;
    int64_t order;
    int64_t task; /* acts several times running, so that it meets its own policies */
    /* Masks draw on a few nodes, so that they overlap even on a large machine. */
    int palette[PALETTE_SIZE];
    /* Repeating a policy is what makes mappings merge. */
    struct operation last_mbind;
};

/* The SplitMix64 sequence. */
static int64_t below(struct generator *generator, int64_t limit)
{
    uint64_t bits = generator->state += UINT64_C(0x9e3779b97f4a7c15);

    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return (int64_t)((bits ^ (bits >> 31)) % (uint64_t)limit);
}

static bool chance(struct generator *generator, int percent)
{
    return below(generator, 100) < percent;
}

#define ONE_OF(generator, ...) \
    ((const int64_t[]){__VA_ARGS__})[below(generator, ARRAY_SIZE(((const int64_t[]){__VA_ARGS__})))]

static int some_node(struct generator *generator)
{
    if (chance(generator, 4))
        return (int)ONE_OF(generator, generator->machine->node_id_count, 63, 64, 127, 1023);
    return generator->palette[below(generator, PALETTE_SIZE)];
}

static struct nodemask some_nodes(struct generator *generator)
{
    struct nodemask nodes = {0};

    if (chance(generator, 4))
        return generator->machine->online;
    for (int64_t count = ONE_OF(generator, 1, 1, 2, 2, 3, 4, 5); count > 0; count--)
        nodemask_add(&nodes, some_node(generator));
    return nodes;
}

static void choose_range(struct generator *generator, struct operation *operation)
{
    operation->at = below(generator, generator->cells);
    operation->count = 1 + below(generator, generator->cells / (chance(generator, 75) ? 4 : 1));
    if (operation->at + operation->count > generator->cells && chance(generator, 90))
        operation->count = generator->cells - operation->at;
}

static void spoil_range(struct generator *generator, struct operation *operation)
{
    int64_t page = INT64_C(1) << generator->machine->page_shift;
    int64_t bytes = operation->count * (page << generator->order);

    if (chance(generator, 2))
        operation->skew = ONE_OF(generator, 1, 8, page / 2, page - 1);
    if (chance(generator, 8))
        operation->length = ONE_OF(generator, 0, -1, -page, -page + 1, -page * 3, 1 << 30,
                                   bytes - 1, bytes - page + 1);
}

static void choose_mask_layout(struct generator *generator, struct operation *operation)
{
    int64_t last = nodemask_last(&operation->nodes);

    if (chance(generator, 50))
        operation->maxnode = ONE_OF(generator, last + 2, last / 64 * 64 + 65, 129);
    if (chance(generator, 10))
        operation->maxnode = ONE_OF(generator, 0, 1, 2, last, last + 1, last + 1, 64, 1024, 1026,
                                    1089, 2000, 32768, 32769, 32770, -1);
    if (chance(generator, 3))
        operation->mask = ONE_OF(generator, POINTER_NULL, POINTER_BAD);
    if (chance(generator, 4))
        operation->words = ONE_OF(generator, 1, 2, 15, 16, 17, 32);
    if (operation->maxnode > MAX_NODES && chance(generator, 10))
        operation->stray = ONE_OF(generator, 1024, 1025, 1087, 1088, 1999, 2047, 2048, 32767);
}

static void choose_policy(struct generator *generator, struct operation *operation)
{
    int64_t mode = ONE_OF(generator, MODE_DEFAULT, MODE_DEFAULT, MODE_PREFERRED, MODE_PREFERRED,
                          MODE_BIND, MODE_BIND, MODE_BIND, MODE_INTERLEAVE, MODE_INTERLEAVE,
                          MODE_INTERLEAVE, MODE_LOCAL, MODE_PREFERRED_MANY, MODE_PREFERRED_MANY,
                          MODE_WEIGHTED_INTERLEAVE, MODE_WEIGHTED_INTERLEAVE);
    bool takes_nodes = mode != MODE_DEFAULT && mode != MODE_LOCAL;
    bool may_balance = mode == MODE_BIND || mode == MODE_PREFERRED_MANY;

    if (chance(generator, takes_nodes ? 95 : 8))
        operation->nodes = some_nodes(generator);
    if (chance(generator, 35))
        mode |= ONE_OF(generator, MODE_STATIC_NODES, MODE_RELATIVE_NODES);
    if (chance(generator, may_balance ? 20 : 2))
        mode |= MODE_NUMA_BALANCING;
    if (chance(generator, 3))
        mode |= ONE_OF(generator, 7, 8, 1 << 12, 1 << 16, INT64_C(1) << 31, INT64_C(1) << 32,
                       MODE_STATIC_NODES | MODE_RELATIVE_NODES);
    operation->mode = mode;
    choose_mask_layout(generator, operation);
}

static void choose_mbind(struct generator *generator, struct operation *operation)
{
    if (chance(generator, 20)) {
        operation->mode = generator->last_mbind.mode;
        operation->nodes = generator->last_mbind.nodes;
    } else {
        choose_policy(generator, operation);
    }
    generator->last_mbind = *operation;
    if (chance(generator, 45))
        operation->flags = ONE_OF(generator, MBIND_STRICT, MBIND_STRICT, MBIND_MOVE, MBIND_MOVE,
                                  MBIND_MOVE | MBIND_STRICT, MBIND_MOVE_ALL, below(generator, 8));
    if (chance(generator, 2))
        operation->flags |= ONE_OF(generator, 8, 16, INT64_C(1) << 31, INT64_C(1) << 32);
    spoil_range(generator, operation);
}

static void choose_query(struct generator *generator, struct operation *operation)
{
    int64_t ids = generator->machine->node_id_count;

    operation->flags = ONE_OF(generator, 0, 0, 0, GET_ADDR, GET_ADDR, GET_ADDR, GET_ADDR, GET_ADDR,
                              GET_ADDR | GET_NODE, GET_ADDR | GET_NODE, GET_NODE, GET_MEMS_ALLOWED);
    if (chance(generator, 4))
        operation->flags = ONE_OF(generator, 5, 6, 7, 8, INT64_C(1) << 32);
    if (chance(generator, operation->flags & GET_ADDR ? 98 : 3)) {
        operation->at = below(generator, generator->cells + 1);
        operation->skew = ONE_OF(generator, 0, 0, 1, 100);
    }
    if (chance(generator, 20))
        operation->maxnode =
            ONE_OF(generator, 0, 1, ids - 1, ids, ids + 1, 64, 65, 66, 129, 32769, 32770, -1);
    if (chance(generator, 8))
        operation->mask = ONE_OF(generator, POINTER_NULL, POINTER_NULL, POINTER_BAD);
    if (chance(generator, 6))
        operation->out = ONE_OF(generator, POINTER_NULL, POINTER_NULL, POINTER_BAD);
}

static void choose_move(struct generator *generator, struct operation *operation)
{
    if (chance(generator, 95))
        operation->nodes = some_nodes(generator);
    if (chance(generator, 35))
        operation->target = below(generator, MAX_TASKS);
    if (chance(generator, 5))
        operation->target = ONE_OF(generator, TARGET_MISSING, TARGET_KERNEL_THREAD);
    if (operation->kind == OP_MIGRATE_PAGES) {
        operation->from = some_nodes(generator);
        choose_mask_layout(generator, operation);
        return;
    }
    operation->flags = ONE_OF(generator, 0, MBIND_MOVE, MBIND_MOVE, MBIND_MOVE_ALL);
    if (chance(generator, 4))
        operation->flags |= ONE_OF(generator, MBIND_STRICT, 8, INT64_C(1) << 32);
    if (chance(generator, 8))
        operation->node = ONE_OF(generator, -1, 1023, 1024, some_node(generator));
    if (chance(generator, 2))
        operation->out = POINTER_BAD;
}

static void choose_backing(struct generator *generator, struct operation *operation)
{
    if (generator->order == 0)
        operation->backing =
            ONE_OF(generator, BACKING_ANONYMOUS, BACKING_ANONYMOUS, BACKING_ANONYMOUS,
                   BACKING_ANONYMOUS, BACKING_SHARED_ANONYMOUS, BACKING_MEMFD, BACKING_MEMFD,
                   BACKING_SYSV, BACKING_TMPFS, BACKING_FILE);
    else if (generator->order != MEDIUM_ORDER)
        operation->backing =
            ONE_OF(generator, BACKING_ANONYMOUS, BACKING_ANONYMOUS, BACKING_HUGETLB,
                   BACKING_SHARED_ANONYMOUS, BACKING_MEMFD, BACKING_SYSV);
    if (chance(generator, 2))
        operation->backing = BACKING_INACCESSIBLE;
    if (operation->backing >= BACKING_MEMFD && operation->backing != BACKING_SYSV) {
        operation->private = generator->order == 0 && chance(generator, 30);
        /* Offsets that follow the addresses let neighbouring mappings merge. */
        operation->offset = chance(generator, 50) ? operation->at : below(generator, 4);
    }
    operation->value = generator->order > 0 && chance(generator, 70);
}

static void choose_arguments(struct generator *generator, struct operation *operation)
{
    switch (operation->kind) {
    case OP_MMAP:
        choose_backing(generator, operation);
        break;
    case OP_MREMAP:
        operation->to = below(generator, generator->cells);
        operation->value = ONE_OF(generator, 0, 0, 1, 3);
        break;
    case OP_MPROTECT:
    case OP_CAPABILITY:
    case OP_CPU:
        operation->value = below(generator, 2);
        break;
    case OP_POKE:
        operation->target = below(generator, MAX_TASKS);
        break;
    case OP_PWRITE:
        operation->backing = ONE_OF(generator, BACKING_MEMFD, BACKING_TMPFS, BACKING_FILE);
        operation->offset = below(generator, generator->cells / 2);
        break;
    case OP_MBIND:
        choose_mbind(generator, operation);
        break;
    case OP_SET_MEMPOLICY:
        choose_policy(generator, operation);
        break;
    case OP_GET_MEMPOLICY:
        choose_query(generator, operation);
        break;
    case OP_HOME_NODE:
        operation->node = chance(generator, 2) ? ONE_OF(generator, -1, 1024, INT64_C(1) << 32)
                                               : some_node(generator);
        operation->flags = chance(generator, 2);
        spoil_range(generator, operation);
        break;
    case OP_MOVE_PAGES:
    case OP_MIGRATE_PAGES:
        choose_move(generator, operation);
        break;
    case OP_JOIN:
        operation->value = ONE_OF(generator, 0, 1, 1, 2, 2);
        break;
    case OP_MEMS:
        operation->value = ONE_OF(generator, 1, 2);
        operation->nodes = some_nodes(generator);
        break;
    case OP_WEIGHT:
        operation->node = some_node(generator);
        operation->value = ONE_OF(generator, 1, 2, 3, 5, 255);
        break;
    case OP_TMPFS:
        operation->mode = ONE_OF(generator, MODE_BIND, MODE_INTERLEAVE, MODE_PREFERRED);
        operation->mode |= ONE_OF(generator, 0, 0, MODE_STATIC_NODES, MODE_RELATIVE_NODES);
        operation->nodes = some_nodes(generator);
        break;
    default:
        break;
    }
}

/* How often each operation comes up, and whether it has a range. The others are only written. */
static const struct {
    enum operation_kind kind;
    int weight;
    bool has_range;
} menu[] = {
    {OP_MMAP, 70, true},
    {OP_MUNMAP, 10, true},
    {OP_MREMAP, 25, true},
    {OP_MPROTECT, 12, true},
    {OP_DONTNEED, 55, true},
    {OP_REMOVE, 25, true},
    {OP_READ, 45, true},
    {OP_WRITE, 170, true},
    {OP_POKE, 20, true},
    {OP_PWRITE, 12, false},
    {OP_MBIND, 190, true},
    {OP_SET_MEMPOLICY, 80, false},
    {OP_GET_MEMPOLICY, 160, false},
    {OP_HOME_NODE, 40, true},
    {OP_MOVE_PAGES, 22, true},
    {OP_MIGRATE_PAGES, 7, false},
    {OP_THREAD, 6, false},
    {OP_FORK, 7, false},
    {OP_EXEC, 2, false},
    {OP_EXIT, 6, false},
    {OP_CPU, 20, false},
    {OP_CAPABILITY, 6, false},
    {OP_JOIN, 9, false},
    {OP_MEMS, 11, false},
    {OP_WEIGHT, 8, false},
    {OP_TMPFS, 5, false},
};

static struct operation some_operation(struct generator *generator)
{
    int64_t total = 0;
    size_t item = 0;

    for (size_t i = 0; i < ARRAY_SIZE(menu); i++)
        total += menu[i].weight;
    for (int64_t drawn = below(generator, total); drawn >= menu[item].weight; item++)
        drawn -= menu[item].weight;

    struct operation operation = operation_new(menu[item].kind);

    if (chance(generator, 15))
        generator->task = below(generator, MAX_TASKS);
    operation.task = generator->task;
    if (menu[item].has_range)
        choose_range(generator, &operation);
    choose_arguments(generator, &operation);
    return operation;
}

static void choose_palette(struct generator *generator)
{
    const struct nodemask *online = &generator->machine->online;
    int count = nodemask_count(online);

    for (int i = 0; i < PALETTE_SIZE; i++) {
        /* On a large machine: a node with a CPU, the last node, and any others. */
        int64_t rank = count <= PALETTE_SIZE && i < count ? i
                       : i == 0                           ? below(generator, count < 2 ? 1 : 2)
                       : i == 1                           ? count - 1
                                                          : below(generator, count);

        generator->palette[i] = nodemask_nth(online, (int)rank);
    }
}

static void append_whole_mapping(struct sequence *sequence, int64_t task, int cells)
{
    struct operation *operation = vector_append(&sequence->operations);

    *operation = operation_new(OP_MMAP);
    operation->task = task;
    operation->at = 0;
    operation->count = cells;
}

void generate_sequence(const struct host *host, uint64_t seed, struct sequence *sequence)
{
    const struct machine *machine = &host->topology.machine;
    struct generator generator = {.machine = machine, .state = seed};
    int64_t size_draw = below(&generator, 100);

    *sequence = (struct sequence){0};
    snprintf(sequence->name, sizeof(sequence->name), "seed-%" PRIu64, seed);
    if (size_draw < 8 && host->huge_pages)
        sequence->order = machine->pmd_order;
    else if (size_draw < 16 && host->medium_pages)
        sequence->order = MEDIUM_ORDER;

    /* Mostly above 2^44, where page numbers no longer fit in 32 bits. */
    int64_t cell_size = INT64_C(1) << (machine->page_shift + sequence->order);
    int64_t floor = ONE_OF(&generator, 0x0001, 0x1000, 0x2000, 0x3f00, 0x4a00) << 32;

    sequence->base = (INT64_C(1) << 34) + floor + below(&generator, 4096) * cell_size;
    generator.order = sequence->order;
    generator.cells = sequence_cell_count(sequence);
    choose_palette(&generator);
    append_whole_mapping(sequence, 0, generator.cells);
    for (int left = sequence->order ? LARGE_PAGE_OPERATIONS : SMALL_PAGE_OPERATIONS; left; left--) {
        struct operation operation = some_operation(&generator);

        *vector_append(&sequence->operations) = operation;
        if (operation.kind == OP_EXEC)
            append_whole_mapping(sequence, operation.task, generator.cells);
    }
}
