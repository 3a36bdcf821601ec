#include "doctor/diagnosis.h"

#include <stdarg.h>
#include <stdio.h>

void observe(struct diagnosis *diagnosis, const char *name, enum health health, const char *remedy,
             const char *value_format, ...)
{
    char value[sizeof(struct failure)];
    va_list arguments;

    va_start(arguments, value_format);
    vsnprintf(value, sizeof(value), value_format, arguments);
    va_end(arguments);
    *vector_append(&diagnosis->observations) = (struct observation){
        name, health, xstrdup(value), health == HEALTH_OK ? NULL : xstrdup(remedy)};
}

void diagnosis_free(struct diagnosis *diagnosis)
{
    vector_for_each (observation, &diagnosis->observations) {
        free(observation->value);
        free(observation->remedy);
    }
    vector_free(&diagnosis->observations);
    capture_close(diagnosis->capture);
}
