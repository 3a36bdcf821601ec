#include "model/divergences.h"

#include <stdarg.h>
#include <stdio.h>

#include "model/tasks.h"

void model_diverged(struct model *model, const struct space *space, const char *format, ...)
{
    char text[256];
    va_list arguments;

    if ((space && space->damaged) || model->now <= model->damage.until)
        return;
    if (model->divergences++ >= MAX_DIVERGENCE_NOTES)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    *vector_append(&model->divergence_notes) =
        xasprintf("pid %u: %s", space && space->process ? space->process->pid : 0, text);
}

uint64_t model_open_divergences(const struct model *model)
{
    uint64_t count = 0;

    table_for_each (struct space, space, &model->spaces)
        count += space->awaits_rebind && !space->damaged;
    table_for_each (struct task, task, &model->tasks)
        count += task->awaits_rebind && task->space && !task->space->damaged;
    return count;
}
