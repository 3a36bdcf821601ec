#include "symbols/debug_info.h"

#include <dwarf.h>

#include "symbols/debug_files.h"
#include "symbols/functions.h"
#include "util/vector.h"

/* Far more than real code needs; it stops a crafted file from using up the stack. */
#define DEEPEST_SCOPE 128

struct debug_info {
    struct elf_file separate;
    struct elf_file supplement;
    Dwarf *dwarf;
    Dwarf *supplement_dwarf;
    struct functions functions;
};

/* The functions around an address, from the real one to the innermost inlined one. */
struct frames {
    Dwarf_Die dies[DEEPEST_SCOPE];
    size_t count;
};

/* Left to itself, libdw would open whatever path the file names, a FIFO included. */
static bool attach_supplement(struct debug_info *info, const char *path)
{
    if (!debug_supplement_open(&info->supplement, info->dwarf, path))
        return false;
    if (!info->supplement.elf)
        return true;
    info->supplement_dwarf = dwarf_begin_elf(info->supplement.elf, DWARF_C_READ, NULL);
    if (info->supplement_dwarf)
        dwarf_setalt(info->dwarf, info->supplement_dwarf);
    return info->supplement_dwarf;
}

struct debug_info *debug_info_open(Elf *elf, const char *path)
{
    struct debug_info *info = xcalloc(1, sizeof(*info));

    functions_add(&info->functions, elf);
    info->dwarf = dwarf_begin_elf(elf, DWARF_C_READ, NULL);
    if (!info->dwarf && debug_file_open(&info->separate, elf, path)) {
        functions_add(&info->functions, info->separate.elf);
        info->dwarf = dwarf_begin_elf(info->separate.elf, DWARF_C_READ, NULL);
    }
    if (info->dwarf && !attach_supplement(info, path)) {
        dwarf_end(info->dwarf);
        info->dwarf = NULL;
    }
    elf_file_done_reading(&info->separate);
    elf_file_done_reading(&info->supplement);
    return info;
}

struct debug_info *debug_info_open_names(Elf *elf, const char *path)
{
    struct debug_info *info = xcalloc(1, sizeof(*info));

    functions_add(&info->functions, elf);
    if (debug_file_open(&info->separate, elf, path))
        functions_add(&info->functions, info->separate.elf);
    elf_file_done_reading(&info->separate);
    return info;
}

static bool find_unit(Dwarf *dwarf, uint64_t address, Dwarf_Die *unit)
{
    if (dwarf_addrdie(dwarf, address, unit) && dwarf_haspc(unit, address) > 0)
        return true;
    /* clang writes no .debug_aranges. */
    for (Dwarf_CU *next = NULL; dwarf_get_units(dwarf, next, &next, NULL, NULL, unit, NULL) == 0;)
        if (dwarf_haspc(unit, address) > 0)
            return true;
    return false;
}

static bool may_hold_functions(int tag)
{
    return tag == DW_TAG_namespace || tag == DW_TAG_module || tag == DW_TAG_class_type ||
           tag == DW_TAG_structure_type;
}

/* dwarf_getscopes() misses code in namespaces, and fails on inlining across units. */
static void find_frames(Dwarf_Die *unit, uint64_t address, struct frames *frames)
{
    Dwarf_Die path[DEEPEST_SCOPE];
    size_t depth = dwarf_child(unit, &path[0]) == 0, floor = 0;

    while (depth > floor) {
        Dwarf_Die *die = &path[depth - 1];
        int tag = dwarf_tag(die);
        bool covers = dwarf_haspc(die, address) > 0;

        if (covers && (tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine))
            frames->dies[frames->count++] = *die;
        if (covers)
            floor = depth;
        if ((covers || may_hold_functions(tag)) && depth < DEEPEST_SCOPE &&
            dwarf_child(die, &path[depth]) == 0)
            depth++;
        else
            while (depth > floor && dwarf_siblingof(&path[depth - 1], &path[depth - 1]) != 0)
                depth--;
    }
}

static bool is_system_header(const char *file)
{
    return strncmp(file, "/usr/include/", strlen("/usr/include/")) == 0 ||
           strstr(file, "/include/c++/") || strncmp(file, "/rustc/", strlen("/rustc/")) == 0;
}

static bool step_to_caller(Dwarf_Die *unit, Dwarf_Die *inlined, struct call_site *site)
{
    Dwarf_Attribute attribute;
    Dwarf_Files *files;
    Dwarf_Word file, line;

    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) != 0 ||
        dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line) != 0 ||
        dwarf_getsrcfiles(unit, &files, NULL) != 0)
        return false;
    site->file = dwarf_filesrc(files, file, NULL, NULL);
    site->line = (unsigned)line;
    return true;
}

static void describe_from_unit(Dwarf_Die *unit, struct call_site *site)
{
    Dwarf_Line *line = dwarf_getsrc_die(unit, site->offset);
    struct frames frames = {.count = 0};
    int number;

    if (line && dwarf_lineno(line, &number) == 0 && number > 0) {
        site->file = dwarf_linesrc(line, NULL, NULL);
        site->line = (unsigned)number;
    }
    find_frames(unit, site->offset, &frames);
    /* A fortified memset() or std::fill() is inlined from a header that is not the author's. */
    while (frames.count > 1 && site->file && is_system_header(site->file) &&
           step_to_caller(unit, &frames.dies[frames.count - 1], site))
        frames.count--;
    const char *name = frames.count ? dwarf_diename(&frames.dies[frames.count - 1]) : NULL;

    if (name)
        site->function = name;
}

void debug_info_describe(struct debug_info *info, struct call_site *site)
{
    Dwarf_Die unit;

    site->function = functions_name_at(&info->functions, site->offset);
    if (info->dwarf && find_unit(info->dwarf, site->offset, &unit))
        describe_from_unit(&unit, site);
}

void debug_info_close(struct debug_info *info)
{
    if (!info)
        return;
    vector_free(&info->functions);
    dwarf_end(info->dwarf);
    dwarf_end(info->supplement_dwarf);
    elf_file_close(&info->separate);
    elf_file_close(&info->supplement);
    free(info);
}
