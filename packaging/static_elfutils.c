/*
 * The static libraries of elfutils 0.192, which Debian 13 has, call these wrappers of the C
 * library's search trees and leave them out. numatrace reads symbols in one thread, so they need
 * no lock. A tree begins with its root.
 */
#include <elfutils/version.h>
#include <search.h>
#include <stddef.h>

#if _ELFUTILS_VERSION == 192

#define UNLESS_SUPPLIED __attribute__((weak))

UNLESS_SUPPLIED void eu_search_tree_init(void **root)
{
    *root = NULL;
}

UNLESS_SUPPLIED void eu_tdestroy(void **root, void (*free_node)(void *))
{
    tdestroy(*root, free_node);
}

UNLESS_SUPPLIED void eu_search_tree_fini(void **root, void (*free_node)(void *))
{
    eu_tdestroy(root, free_node);
}

UNLESS_SUPPLIED void *eu_tsearch(const void *key, void **root, comparison_fn_t compare)
{
    return tsearch(key, root, compare);
}

UNLESS_SUPPLIED void *eu_tfind(const void *key, void **root, comparison_fn_t compare)
{
    return tfind(key, root, compare);
}

UNLESS_SUPPLIED void *eu_tdelete(const void *key, void **root, comparison_fn_t compare)
{
    return tdelete(key, root, compare);
}

#endif
