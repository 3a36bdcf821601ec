#include "symbols/symbols.h"

#include <unistd.h>

#include "event/decode.h"
#include "symbols/code_files.h"

#define MOST_FRAMES 32
#define MOST_SAMPLED_SITES (SITE_LIMIT / 2)

struct code_space {
    uint32_t serial;
    uint32_t pid; /* 0 if it is not known */
    struct range_map code;
    uint64_t full_scan; /* the last that had begun when it was made or announced */
};

struct symbols {
    struct table spaces;
    struct code_files files;
    struct sites sites;
    size_t sampled_sites;
    uint64_t full_scans;
    uint64_t page_size;
};

struct symbols *symbols_new(void)
{
    struct symbols *symbols = xcalloc(1, sizeof(*symbols));

    symbols->page_size = (uint64_t)sysconf(_SC_PAGESIZE);
    return symbols;
}

static void free_space(struct code_space *space)
{
    vector_free(&space->code);
    free(space);
}

void symbols_free(struct symbols *symbols)
{
    if (!symbols)
        return;
    table_for_each (struct code_space, space, &symbols->spaces)
        free_space(space);
    table_free(&symbols->spaces);
    code_files_free(&symbols->files);
    sites_free(&symbols->sites);
    free(symbols);
}

static struct code_space *find_space(const struct symbols *symbols, uint32_t serial)
{
    return table_find(&symbols->spaces, hash_number(serial), NULL, 0);
}

static struct code_space *space_of(struct symbols *symbols, uint32_t serial)
{
    struct code_space *space = find_space(symbols, serial);

    if (!space) {
        space = xcalloc(1, sizeof(*space));
        space->serial = serial;
        space->full_scan = symbols->full_scans;
        table_add(&symbols->spaces, hash_number(serial), space);
    }
    return space;
}

static void observe_code(struct symbols *symbols, uint32_t serial, const struct vma_facts *vma)
{
    if (!serial || !(vma->flags & VMA_EXECUTABLE) || !object_key_is_set(&vma->object))
        return;
    struct code_space *space = space_of(symbols, serial);
    const struct labelled_range *known = range_map_find(&space->code, vma->start);
    struct labelled_range mapping = {vma->start, vma->end, code_file_label(&vma->object),
                                     vma->pgoff * symbols->page_size};

    if (known && memcmp(known, &mapping, sizeof(mapping)) == 0)
        return;
    range_map_set(&space->code, mapping);
    code_files_hold(&symbols->files, &vma->object, space->pid, &mapping);
}

static void observe_unmap(struct symbols *symbols, uint32_t serial, uint64_t start, uint64_t end)
{
    struct code_space *space = find_space(symbols, serial);

    if (space)
        range_map_clear(&space->code, start, end);
}

static void observe_mapping(struct symbols *symbols, const struct mapping_event *event)
{
    if (event->occasion == MAPPING_CREATED)
        observe_unmap(symbols, event->head.space, event->start, event->end);
    observe_code(symbols, event->head.space, &event->vma);
}

static void observe_fork(struct symbols *symbols, const struct fork_event *event)
{
    const struct code_space *parent = find_space(symbols, event->parent_space);

    if (!parent || !event->head.space || event->head.space == event->parent_space)
        return;
    struct code_space *child = space_of(symbols, event->head.space);

    vector_free(&child->code);
    child->code = range_map_copy(&parent->code);
}

static void observe_task(struct symbols *symbols, const struct task_event *event)
{
    if (!event->head.space || !(event->flags & TASK_TRACED))
        return;
    struct code_space *space = space_of(symbols, event->head.space);

    space->full_scan = symbols->full_scans;
    /* A vfork child only borrows the space. */
    if (!space->pid)
        space->pid = event->pid;
}

static void observe_space_end(struct symbols *symbols, uint32_t serial)
{
    struct code_space *space = find_space(symbols, serial);

    if (!space)
        return;
    table_remove(&symbols->spaces, hash_number(serial), space);
    free_space(space);
}

/* One that a full scan did not announce has ended unseen, or awaits another scan. */
static void observe_scan(struct symbols *symbols, const struct scan_event *event)
{
    struct table kept = {0};

    symbols->full_scans += event->step == FULL_SCAN_BEGINS;
    if (event->step != FULL_SCAN_ENDS)
        return;
    table_for_each (struct code_space, space, &symbols->spaces) {
        if (space->full_scan == symbols->full_scans)
            table_add(&kept, hash_number(space->serial), space);
        else
            free_space(space);
    }
    table_free(&symbols->spaces);
    symbols->spaces = kept;
}

void symbols_observe(struct symbols *symbols, const struct event *event)
{
    const void *body = event;
    const struct range_event *range = body;
    const struct pages_event *pages = body;

    switch (event->type) {
    case EVENT_TASK:
        observe_task(symbols, body);
        break;
    case EVENT_FORK:
        observe_fork(symbols, body);
        break;
    case EVENT_MAPPING:
        observe_mapping(symbols, body);
        break;
    case EVENT_PAGES:
        if (pages->what < PAGES_MOVED)
            observe_code(symbols, event->space, &pages->vma);
        break;
    case EVENT_UNMAP:
        observe_unmap(symbols, event->space, range->start, range->end);
        break;
    case EVENT_SPACE_END:
        observe_space_end(symbols, event->space);
        break;
    case EVENT_SCAN:
        observe_scan(symbols, body);
        break;
    case EVENT_OBJECT:
        code_files_name(&symbols->files, body);
        break;
    case EVENT_OBJECT_END:
        code_files_forget(&symbols->files, &((const struct object_key_event *)body)->object);
        break;
    default:
        break;
    }
}

/* NULL for code that is in no file, such as the vDSO or a JIT's. */
static struct module *module_at(struct symbols *symbols, const struct code_space *space,
                                uint64_t pc, uint64_t *file_offset)
{
    const struct labelled_range *mapping = range_map_find(&space->code, pc);

    if (!mapping)
        return NULL;
    *file_offset = pc - mapping->start + mapping->offset;
    return code_files_module(&symbols->files, space->pid, mapping);
}

uint32_t symbols_site_of(struct symbols *symbols, const struct stack_event *stack)
{
    static const struct code_point unknown_code = {.in_runtime = true};
    const struct code_space *space = find_space(symbols, stack->head.space);
    struct frame frame = {stack->pc, stack->sp, stack->fp, stack->lr};
    /* A fault's pc is its instruction. After a call, the pc may be on the next line already. */
    uint64_t pc = stack->pc - (stack->purpose == STACK_OF_CALL), offset;
    /* With no program on the stack, a call is the library's that made it and not syscall()'s. */
    uint64_t second_best = pc;
    struct module *module;

    if (!space)
        return 0;
    for (int depth = 0; depth < MOST_FRAMES; depth++) {
        module = module_at(symbols, space, pc, &offset);
        const struct code_point *point = module ? module_code_at(module, offset) : &unknown_code;

        if (!point->in_runtime)
            return module_site_at(module, &symbols->sites, offset);
        if (point->in_helper && stack->purpose == STACK_OF_CALL)
            second_best = pc;
        if (!unwind_step(&point->rule, stack, &frame))
            break;
        pc = frame.pc - 1;
    }
    module = module_at(symbols, space, second_best, &offset);
    return module ? module_site_at(module, &symbols->sites, offset) : 0;
}

uint32_t symbols_site_of_sample(struct symbols *symbols, const struct stack_event *stack)
{
    size_t before = symbols->sites.by_number.count;

    symbols->sites.is_closed = symbols->sampled_sites >= MOST_SAMPLED_SITES;
    uint32_t site = symbols_site_of(symbols, stack);

    symbols->sites.is_closed = false;
    symbols->sampled_sites += symbols->sites.by_number.count - before;
    return site;
}

static const struct call_site *look_up(void *context, uint32_t number)
{
    struct site *site = sites_find(&((struct symbols *)context)->sites, number);

    if (!site)
        return NULL;
    module_name_site(site);
    return &site->place;
}

struct site_source symbols_source(struct symbols *symbols)
{
    return (struct site_source){look_up, symbols};
}

void symbols_shed_debug_info(struct symbols *symbols, uint64_t now)
{
    code_files_shed_debug_info(&symbols->files, now);
}
