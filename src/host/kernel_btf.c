#include "host/kernel_btf.h"

#include <bpf/btf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/table.h"

static struct btf *btf;
/* libbpf looks names up one type at a time, and a hundred such searches show at start-up. */
static struct table types_by_name;

static uint64_t hash_name(const char *name, int kind)
{
    return hash_bytes(name, strlen(name)) + (uint64_t)kind;
}

void kernel_btf_adopt(struct btf *types)
{
    kernel_btf_release();
    btf = types;
    for (uint32_t id = 1; btf && id < btf__type_cnt(btf); id++) {
        const struct btf_type *type = btf__type_by_id(btf, id);

        if (type->name_off && (btf_is_func(type) || btf_is_struct(type) || btf_is_typedef(type)))
            table_add(&types_by_name,
                      hash_name(btf__name_by_offset(btf, type->name_off), btf_kind(type)),
                      (void *)(uintptr_t)id);
    }
}

bool kernel_btf_is_readable(void)
{
    if (!btf)
        kernel_btf_adopt(btf__parse_raw(KERNEL_BTF_PATH));
    return btf != NULL;
}

void kernel_btf_release(void)
{
    btf__free(btf);
    btf = NULL;
    table_free(&types_by_name);
}

static uint32_t find_type(const char *name, int kind)
{
    if (!kernel_btf_is_readable())
        return 0;
    return (uint32_t)(uintptr_t)table_find(&types_by_name, hash_name(name, kind), NULL, 0);
}

int kernel_function_id(const char *name)
{
    return (int)find_type(name, BTF_KIND_FUNC);
}

bool kernel_has_struct(const char *name)
{
    return find_type(name, BTF_KIND_STRUCT);
}

static const struct btf_type *plain_type(uint32_t id)
{
    const struct btf_type *type = btf__type_by_id(btf, id);

    while (btf_is_mod(type) || btf_is_typedef(type))
        type = btf__type_by_id(btf, type->type);
    return type;
}

static const char *page_for_folio(const char *name)
{
    return strcmp(name, "folio") ? name : "page";
}

static bool parameter_matches(uint32_t id, const char *declaration, size_t length)
{
    const struct btf_type *type = plain_type(id);
    char wanted[64];

    if (!memchr(declaration, '*', length))
        return !btf_is_ptr(type);
    if (!btf_is_ptr(type))
        return false;
    if (sscanf(declaration, " struct %63[a-z0-9_]", wanted) != 1)
        return true;
    return !strcmp(page_for_folio(btf__name_by_offset(btf, plain_type(type->type)->name_off)),
                   page_for_folio(wanted));
}

static bool prototype_matches(const struct btf_type *prototype, int first, const char *parameters)
{
    for (int i = first; *parameters; i++) {
        size_t length = strcspn(parameters, ",");

        if (i >= btf_vlen(prototype) ||
            !parameter_matches(btf_params(prototype)[i].type, parameters, length))
            return false;
        parameters += length + (parameters[length] == ',');
    }
    return true;
}

bool kernel_function_takes(const char *name, const char *parameters)
{
    uint32_t id = find_type(name, BTF_KIND_FUNC);

    return id && prototype_matches(plain_type(btf__type_by_id(btf, id)->type), 0, parameters);
}

/* Its type is a pointer to a function that takes the probe's data first. */
bool kernel_tracepoint_takes(const char *name, const char *parameters)
{
    char type_name[128];

    snprintf(type_name, sizeof(type_name), "btf_trace_%s", name);
    uint32_t id = find_type(type_name, BTF_KIND_TYPEDEF);

    return id && prototype_matches(plain_type(plain_type(id)->type), 1, parameters);
}

/* Looks into unnamed structures and unions too. */
// NOLINTNEXTLINE(misc-no-recursion)
static const struct btf_type *member_of(const struct btf_type *type, const char *name)
{
    const struct btf_type *found = NULL;

    for (int i = 0; !found && btf_is_composite(type) && i < btf_vlen(type); i++) {
        const struct btf_member *member = &btf_members(type)[i];

        if (!member->name_off)
            found = member_of(plain_type(member->type), name);
        else if (!strcmp(btf__name_by_offset(btf, member->name_off), name))
            found = plain_type(member->type);
    }
    return found;
}

static const struct btf_type *member_type(const char *structure, const char *member)
{
    uint32_t id = find_type(structure, BTF_KIND_STRUCT);

    return id ? member_of(btf__type_by_id(btf, id), member) : NULL;
}

bool kernel_has_member(const char *structure, const char *member)
{
    return member_type(structure, member);
}

static uint32_t array_length(const char *structure, const char *member)
{
    const struct btf_type *type = member_type(structure, member);

    return type && btf_is_array(type) ? btf_array(type)->nelems : 0;
}

/* A zone list has room for every zone of every node, and an end marker. */
int kernel_max_nodes(void)
{
    uint32_t zones = array_length("pglist_data", "node_zones");

    return zones ? (int)(array_length("zonelist", "_zonerefs") / zones) : 0;
}
