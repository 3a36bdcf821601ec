#include "util/parse_size.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

bool parse_size(const char *text, uint64_t *bytes)
{
    static const char units[] = "KMGT";
    unsigned shift = 0;
    char *rest;

    if (!isdigit((unsigned char)*text))
        return false;
    errno = 0;
    uint64_t number = strtoull(text, &rest, 10);

    if (errno)
        return false;
    rest += strspn(rest, " ");
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;

    if (unit) {
        shift = 10 * (unsigned)(unit - units + 1);
        rest += tolower((unsigned char)rest[1]) == 'i' ? 2 : 1;
    }
    if ((*rest && strcasecmp(rest, "B") != 0) || number > UINT64_MAX >> shift)
        return false;
    *bytes = number << shift;
    return true;
}
