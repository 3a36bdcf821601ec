/* The host, the clock and the targets, as the JSON report and the event lines spell them. */
#ifndef NUMATRACE_OUTPUT_JSON_CIRCUMSTANCES_H
#define NUMATRACE_OUTPUT_JSON_CIRCUMSTANCES_H

#include "event/decode.h"
#include "output/json/values.h"

/* RFC 3339; null if the clock is not known. */
json_t *to_json_time(const wall_clock *clock, uint64_t time);

/* Adds `name` and `kernel`. */
void put_host(json_t *object, const struct host_event *host);

/* Adds `kind`, `target` and `state`. */
void put_target(json_t *object, enum target_kind kind, const char *text, enum target_state state);

#endif
