#include "output/json/values.h"

#include <inttypes.h>

#include "output/phrases.h"
#include "util/memory.h"
#include "util/printable.h"

static void *allocate(size_t size)
{
    return xrealloc(NULL, size, 1);
}

/* Otherwise a member that cannot be allocated would silently be left out. */
__attribute__((constructor)) static void never_fail_to_allocate(void)
{
    json_set_alloc_funcs(allocate, free);
}

json_t *to_json_text(const char *bytes)
{
    if (!bytes)
        return json_null();
    char *text = valid_utf8(bytes);
    json_t *value = json_string_nocheck(text);

    free(text);
    return value;
}

json_t *to_json_count(uint64_t count)
{
    return json_integer(count > INT64_MAX ? INT64_MAX : (json_int_t)count);
}

json_t *to_json_address(uint64_t address)
{
    return json_sprintf("0x%" PRIx64, address);
}

json_t *to_json_nodes(const struct nodemask *nodes)
{
    json_t *list = json_array();

    nodemask_for_each (node, nodes)
        json_array_append_new(list, json_integer(node));
    return list;
}

json_t *to_json_policy(const struct policy *policy)
{
    char text[NODEMASK_TEXT_MAX + 128];

    return json_string(policy_format(policy, text, sizeof(text)));
}

json_t *to_json_error(int error)
{
    return error ? json_string(phrase_error(error).text) : json_null();
}

json_t *to_json_site(const struct call_site *site)
{
    if (!site)
        return json_null();
    json_t *object = json_object();

    put_member(object, "module", to_json_text(site->module));
    put_member(object, "offset", to_json_address(site->offset));
    put_member(object, "function", to_json_text(site->function));
    put_member(object, "file", to_json_text(site->file));
    put_member(object, "line", site->file ? json_integer(site->line) : json_null());
    return object;
}

void put_member(json_t *object, const char *name, json_t *value)
{
    json_object_set_new_nocheck(object, name, value);
}

void write_json(json_t *value, size_t flags, FILE *out)
{
    /* One string, so that even a line-buffered stream takes it in few writes. */
    char *text = json_dumps(value, flags | JSON_ENSURE_ASCII);

    json_decref(value);
    fputs(text, out);
    fputc('\n', out);
    free(text);
}
