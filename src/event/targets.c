#include "event/targets.h"

#include <stdlib.h>

#include "util/memory.h"

bool target_news_take(struct target_news *news, const struct target_event *event)
{
    bool is_news = news->states[event->index] != event->state;

    news->states[event->index] = event->state;
    return is_news;
}

const char *target_kind_name(enum target_kind kind)
{
    static const char *const names[TARGET_KIND_END] = {"pid", "cgroup", "name"};

    return names[kind];
}

const char *target_state_name(enum target_state state)
{
    static const char *const names[TARGET_STATE_END] = {"running", "empty", "absent"};

    return names[state];
}

char *target_state_text(enum target_kind kind, const char *text, enum target_state state)
{
    static const char *const states[TARGET_STATE_END] = {"has a process", "has no process",
                                                         "does not exist"};
    const char *who = state == TARGET_RUNNING ? "a" : "no";

    if (kind == TARGET_NAME)
        return xasprintf("%s process is named %s", who, text);
    if (kind == TARGET_PIDS)
        return xasprintf("%s process is left of pid %s", who, text);
    return xasprintf("cgroup %s %s", text, states[state]);
}

char *target_event_name(const struct target_event *event)
{
    return xasprintf("%.*s", (int)event->length, event->text);
}

char *target_event_text(const struct target_event *event)
{
    char *name = target_event_name(event);
    char *text = target_state_text(event->kind, name, event->state);

    free(name);
    return text;
}
