#include "symbols/module.h"

#include <sys/param.h>

#include "symbols/debug_info.h"
#include "symbols/functions.h"
#include "symbols/runtime_names.h"
#include "util/clock.h"

#define CACHED_POINTS 8192
/* Reading debug information again holds up events, so it gets a two-hundredth of the time. */
#define LEAST_DEBUG_LIFETIME (30 * NANOSECONDS_PER_SECOND)
#define DEBUG_LIFETIME_PER_READING_TIME 200

struct module {
    uint64_t identity;
    char *path;
    struct elf_file file;
    uint64_t stamp;
    int machine;
    bool is_runtime;
    bool is_c_library;
    bool is_static;
    VECTOR(GElf_Phdr) segments;
    struct table points;
    VECTOR(struct site *) sites;

    /* These are read when they are first needed. */
    bool cfi_read;
    Dwarf_CFI *cfi;
    bool functions_read;
    struct functions functions;
    struct debug_info *debug;
    uint64_t debug_expires;
};

static void read_headers(struct module *module)
{
    bool has_interpreter = false;
    GElf_Ehdr header;
    GElf_Phdr segment;

    if (!gelf_getehdr(module->file.elf, &header))
        return;
    for (int i = 0; gelf_getphdr(module->file.elf, i, &segment); i++) {
        has_interpreter |= segment.p_type == PT_INTERP;
        if (segment.p_type == PT_LOAD)
            *vector_append(&module->segments) = segment;
    }
    module->machine = header.e_machine;
    module->is_static = !has_interpreter && header.e_entry && !strstr(module->path, ".so");
}

struct module *module_new(uint64_t identity, const char *path, struct elf_file file)
{
    struct module *module = xcalloc(1, sizeof(*module));

    module->identity = identity;
    module->path = xstrdup(path);
    module->file = file;
    module->stamp = elf_file_stamp(&file);
    module->is_runtime = is_runtime_library(path);
    module->is_c_library = is_c_library(path);
    if (file.elf)
        read_headers(module);
    return module;
}

bool module_is_current(const struct module *module)
{
    return module->file.elf && elf_file_stamp(&module->file) == module->stamp;
}

static uint64_t address_of(const struct module *module, uint64_t file_offset)
{
    vector_for_each (segment, &module->segments)
        if (file_offset - segment->p_offset < segment->p_filesz)
            return file_offset - segment->p_offset + segment->p_vaddr;
    return file_offset;
}

static bool is_runtime_at(struct module *module, uint64_t address)
{
    if (!module->is_static)
        return module->is_runtime;
    if (!module->functions_read && module_is_current(module))
        functions_add(&module->functions, module->file.elf);
    module->functions_read = true;
    const char *name = functions_name_at(&module->functions, address);

    return name && is_runtime_function(name);
}

static struct unwind_rule rule_at(struct module *module, uint64_t address)
{
    if (!module->cfi_read && module_is_current(module))
        module->cfi = dwarf_getcfi_elf(module->file.elf);
    module->cfi_read = true;
    return unwind_rule_at(module->cfi, module->machine, address);
}

static void forget_points(struct module *module)
{
    table_for_each (struct code_point, point, &module->points)
        free(point);
    table_free(&module->points);
}

struct code_point *module_code_at(struct module *module, uint64_t file_offset)
{
    uint64_t hash = hash_number(file_offset);
    struct code_point *point = table_find(&module->points, hash, NULL, 0);

    if (point)
        return point;
    if (module->points.count == CACHED_POINTS)
        forget_points(module);
    uint64_t address = address_of(module, file_offset);

    point = xcalloc(1, sizeof(*point));
    point->in_runtime = is_runtime_at(module, address);
    point->in_helper = module->is_runtime && !module->is_c_library;
    /* Unwinding ends at any other code, so its tables are never read. */
    if (point->in_runtime)
        point->rule = rule_at(module, address);
    table_add(&module->points, hash, point);
    return point;
}

uint32_t module_site_at(struct module *module, struct sites *sites, uint64_t file_offset)
{
    struct code_point *point = module_code_at(module, file_offset);
    bool is_new;

    if (point->site)
        return point->site;
    struct site *site = sites_intern(sites, module->identity ^ module->stamp, module->path,
                                     address_of(module, file_offset), &is_new);

    if (is_new) {
        site->unnamed_in = module;
        *vector_append(&module->sites) = site;
    }
    point->site = site ? site->number : 0;
    return point->site;
}

static void read_debug_info(struct module *module)
{
    uint64_t began = monotonic_time();

    /* The C library's lines help nobody, and take more memory than the rest of a trace. */
    module->debug = module->is_c_library ? debug_info_open_names(module->file.elf, module->path)
                                         : debug_info_open(module->file.elf, module->path);
    module->debug_expires = began + MAX(LEAST_DEBUG_LIFETIME, DEBUG_LIFETIME_PER_READING_TIME *
                                                                  (monotonic_time() - began));
}

void module_shed_debug_info(struct module *module, uint64_t now)
{
    if (now < module->debug_expires)
        return;
    debug_info_close(module->debug);
    module->debug = NULL;
}

void module_name_site(struct site *site)
{
    struct module *module = site->unnamed_in;
    struct call_site *place = &site->place;

    site->unnamed_in = NULL;
    /* Names from a file that was overwritten would be those of another program. */
    if (module && !module->debug && module_is_current(module))
        read_debug_info(module);
    if (!module || !module->debug)
        return;
    debug_info_describe(module->debug, place);
    place->function = place->function ? xstrdup(place->function) : NULL;
    place->file = place->file ? xstrdup(place->file) : NULL;
}

void module_name_all_sites(struct module *module)
{
    vector_for_each (site, &module->sites)
        module_name_site(*site);
}

void module_free(struct module *module)
{
    vector_for_each (site, &module->sites)
        (*site)->unnamed_in = NULL;
    forget_points(module);
    debug_info_close(module->debug);
    if (module->cfi)
        dwarf_cfi_end(module->cfi);
    elf_file_close(&module->file);
    vector_free(&module->functions);
    vector_free(&module->segments);
    vector_free(&module->sites);
    free(module->path);
    free(module);
}
