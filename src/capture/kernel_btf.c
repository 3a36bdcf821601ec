#include "capture/kernel_btf.h"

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

bool kernel_btf_is_readable(void)
{
    if (btf)
        return true;
    btf = btf__parse_raw(KERNEL_BTF_PATH);
    for (uint32_t id = 1; btf && id < btf__type_cnt(btf); id++) {
        const struct btf_type *type = btf__type_by_id(btf, id);

        if (type->name_off && (btf_is_func(type) || btf_is_struct(type) || btf_is_typedef(type)))
            table_add(&types_by_name,
                      hash_name(btf__name_by_offset(btf, type->name_off), btf_kind(type)),
                      (void *)(uintptr_t)id);
    }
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

bool kernel_has_tracepoint(const char *name)
{
    char type_name[128];

    snprintf(type_name, sizeof(type_name), "btf_trace_%s", name);
    return find_type(type_name, BTF_KIND_TYPEDEF);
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

static bool parameter_matches(uint32_t id, const char *wanted, size_t length)
{
    const struct btf_type *type = plain_type(id);
    const char *name = "int";

    if (wanted[0] == '*')
        return true;
    if (btf_is_ptr(type))
        name = btf__name_by_offset(btf, plain_type(type->type)->name_off);
    if (!strcmp(name, "folio"))
        name = "page";
    return strlen(name) == length && !strncmp(name, wanted, length);
}

bool kernel_function_takes(const char *name, const char *parameters)
{
    uint32_t id = find_type(name, BTF_KIND_FUNC);

    if (!id)
        return false;
    const struct btf_type *prototype = plain_type(btf__type_by_id(btf, id)->type);

    for (int i = 0; *parameters; i++) {
        size_t length = strcspn(parameters, ",");

        if (i >= btf_vlen(prototype) ||
            !parameter_matches(btf_params(prototype)[i].type, parameters, length))
            return false;
        parameters += length + (parameters[length] == ',');
    }
    return true;
}

static uint32_t array_length(const char *structure, const char *member)
{
    uint32_t id = find_type(structure, BTF_KIND_STRUCT);
    const struct btf_type *type = id ? btf__type_by_id(btf, id) : NULL;

    for (int i = 0; type && i < btf_vlen(type); i++) {
        const struct btf_member *candidate = &btf_members(type)[i];
        const struct btf_type *array = plain_type(candidate->type);

        if (!strcmp(btf__name_by_offset(btf, candidate->name_off), member) && btf_is_array(array))
            return btf_array(array)->nelems;
    }
    return 0;
}

/* A zone list has room for every zone of every node, and an end marker. */
int kernel_max_nodes(void)
{
    uint32_t zones = array_length("pglist_data", "node_zones");

    return zones ? (int)(array_length("zonelist", "_zonerefs") / zones) : 0;
}
