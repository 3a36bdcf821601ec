/* The member "locality" of the JSON report. */
#ifndef NUMATRACE_OUTPUT_JSON_LOCALITY_H
#define NUMATRACE_OUTPUT_JSON_LOCALITY_H

#include "output/json/stream.h"
#include "reconcile/locality_report.h"

void stream_locality(struct json_stream *stream, const struct report_locality *locality);

/* null if it is not set. */
json_t *to_json_limit(const struct remote_limit *limit);

#endif
