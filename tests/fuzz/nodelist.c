/* Node lists: what parses is not empty, and comes back the same when it is printed. */
#include <assert.h>
#include <stdlib.h>

#include "fuzz.h"
#include "policy/nodelist.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct nodemask all = {{0x10f, 1}};
    char *text = fuzz_text(data, size), printed[NODEMASK_TEXT_MAX];
    struct failure failure = {""};
    struct nodemask nodes, again;

    if (nodelist_parse(text, &all, &nodes, &failure) == 0) {
        nodemask_format(&nodes, printed, sizeof(printed));
        int result = nodelist_parse(printed, &all, &again, &failure);

        assert(result == 0 && !nodemask_is_empty(&nodes) && nodemask_equal(&nodes, &again));
    } else {
        assert(*failure.text);
    }
    free(text);
    return 0;
}
