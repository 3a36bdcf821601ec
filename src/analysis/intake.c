#include "analysis/intake.h"

static void take_event(void *context, const struct event *event)
{
    struct intake *intake = context;
    struct sample_event screened;

    if (!intake->is_open) {
        *vector_append(&intake->held) = xmemdup(event, event->size);
        return;
    }
    event = analysis_screen(intake->analysis, event, &screened);
    if (intake->reader.take)
        intake->reader.take(intake->reader.context, event);
    analysis_apply(intake->analysis, event);
}

struct event_sink intake_sink(struct intake *intake)
{
    return (struct event_sink){take_event, intake};
}

void intake_open(struct intake *intake)
{
    intake->is_open = true;
    vector_for_each (event, &intake->held)
        take_event(intake, *event);
    intake_drop_held(intake);
}

void intake_drop_held(struct intake *intake)
{
    vector_for_each (event, &intake->held)
        free(*event);
    vector_free(&intake->held);
}
