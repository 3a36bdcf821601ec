#include "rules/spelling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "policy/nodelist.h"
#include "util/memory.h"
#include "util/parse_size.h"

bool spells(const char *text, const char *word)
{
    for (; *text && *word; text++, word++)
        if ((*text == '_' || *text == ' ' ? '-' : tolower((unsigned char)*text)) != *word)
            return false;
    return *text == *word;
}

/* Gives what follows the number, or NULL. strtod() would follow the locale, and take "nan". */
static const char *parse_decimal(const char *text, double *number)
{
    double place = 1;

    if (!isdigit((unsigned char)text[*text == '.']))
        return NULL;
    for (*number = 0; isdigit((unsigned char)*text); text++)
        *number = *number * 10 + (*text - '0');
    if (*text == '.') {
        for (text++; isdigit((unsigned char)*text); text++) {
            place *= 10;
            *number += (*text - '0') / place;
        }
    }
    return text + strspn(text, " ");
}

bool parse_percent(const char *text, double *percent)
{
    const char *rest = parse_decimal(text, percent);

    return rest && !strcmp(rest, "%") && *percent <= 100;
}

bool parse_amount(const char *text, uint64_t *bytes)
{
    double number;
    uint64_t unit;

    if (parse_size(text, bytes))
        return true;
    const char *rest = parse_decimal(text, &number);

    if (!rest)
        return false;
    char *one = xasprintf("1 %s", rest);
    /* Without a unit, 0.05 may be meant as a share and 1.024 as a thousand. */
    bool valid = parse_size(one, &unit) && unit > 1 && number * (double)unit < 0x1p63;

    free(one);
    if (valid)
        *bytes = (uint64_t)(number * (double)unit);
    return valid;
}

char *tidy_node_list(const char *text, struct failure *failure)
{
    char *list = xstrdup(text);
    size_t length = 0;
    struct nodemask every, nodes;

    /* A blank between two numbers stays, to be refused: "0 1" must not become node 1. */
    for (const char *in = text; *in; in++)
        if (*in != ' ' ||
            (length && isalnum((unsigned char)list[length - 1]) && isalnum((unsigned char)in[1])))
            list[length++] = (char)tolower((unsigned char)*in);
    list[length] = '\0';
    memset(&every, 0xff, sizeof(every));
    if (nodelist_parse(list, &every, &nodes, failure) == 0)
        return list;
    free(list);
    return NULL;
}
