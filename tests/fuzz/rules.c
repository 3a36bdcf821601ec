/* Rule files: each is either read or refused with its name. */
#include <assert.h>

#include "fuzz.h"
#include "rules/rules.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure = {""};
    struct rules *rules = rules_parse("input.yaml", data, size, &failure);

    if (rules)
        rules_free(rules);
    else
        assert(strstr(failure.text, "input.yaml"));
    return 0;
}
