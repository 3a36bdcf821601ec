#include "cli/status.h"

#include <stdio.h>

#include "cli/progress.h"
#include "util/printable.h"

int status_of_report(const struct report *report, enum verdict fail_on)
{
    if (fail_on == VERDICT_COMPLIANT)
        return STATUS_OK;
    vector_for_each (finding, &report->findings)
        if (finding->verdict >= fail_on)
            return STATUS_FINDING;
    return report->complete ? STATUS_OK : STATUS_INCOMPLETE;
}

int complain(const struct failure *failure)
{
    char *text = printable(failure->text);

    progress_pause();
    if (*text)
        fprintf(stderr, "numatrace: %s\n", text);
    progress_resume();
    free(text);
    return STATUS_ERROR;
}
