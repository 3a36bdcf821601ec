#include "reconcile/report.h"

static void free_findings_and_regions(struct report *report)
{
    vector_for_each (finding, &report->findings) {
        vector_free(&finding->bytes_by_node);
        free(finding->path);
        free(finding->policy);
        free(finding->message);
        free(finding->fix);
    }
    vector_for_each (region, &report->regions) {
        vector_free(&region->bytes);
        free(region->path);
        free(region->policy);
        free(region->thread_policy);
    }
    vector_free(&report->findings);
    vector_free(&report->regions);
}

void report_free(struct report *report)
{
    free_findings_and_regions(report);
    vector_for_each (note, &report->divergence_notes)
        free(*note);
    vector_for_each (gap, &report->gaps)
        free(*gap);
    vector_for_each (file, &report->files) {
        free(file->path);
        vector_free(&file->bytes);
    }
    vector_for_each (thread, &report->threads) {
        free(thread->policy);
        free(thread->allowed);
    }
    vector_for_each (call, &report->calls) {
        free(call->arguments);
        free(call->installed);
    }
    vector_free(&report->divergence_notes);
    vector_free(&report->gaps);
    vector_free(&report->total);
    vector_free(&report->misplaced);
    vector_free(&report->files);
    vector_free(&report->threads);
    vector_free(&report->calls);
    vector_free(&report->migrations);
    vector_free(&report->routes);
}
