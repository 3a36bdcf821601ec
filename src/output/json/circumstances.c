#include "output/json/circumstances.h"

#include "event/targets.h"

json_t *to_json_time(const wall_clock *clock, uint64_t time)
{
    return clock->count ? json_string(wall_clock_text(clock, time, CLOCK_FOR_PROGRAMS).text)
                        : json_null();
}

void put_host(json_t *object, const struct host_event *host)
{
    put_member(object, "name", to_json_text(event_host_text(host, HOST_NAME)));
    put_member(object, "kernel", to_json_text(event_host_text(host, HOST_KERNEL)));
}

void put_target(json_t *object, enum target_kind kind, const char *text, enum target_state state)
{
    put_member(object, "kind", json_string(target_kind_name(kind)));
    put_member(object, "target", to_json_text(text));
    put_member(object, "state", json_string(target_state_name(state)));
}
