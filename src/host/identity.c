#include "host/identity.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "util/clock.h"
#include "util/memory.h"

#define LONGEST_COMMAND 4096
#define LONGEST_HOST_NAME 255
#define PLAIN_IN_SHELL "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@_"
/* A step of less does not matter to a log. NTP's slewing moves both clocks alike. */
#define LEAST_CLOCK_STEP ((int64_t)NANOSECONDS_PER_SECOND / 10)

static char command[LONGEST_COMMAND];

static void write_word(const char *word, FILE *out)
{
    if (*word && !word[strspn(word, PLAIN_IN_SHELL)]) {
        fputs(word, out);
        return;
    }
    fputc('\'', out);
    for (; *word; word++)
        fprintf(out, *word == '\'' ? "'\\%c'" : "%c", *word);
    fputc('\'', out);
}

void identity_set_command(int argc, char **argv)
{
    FILE *out = fmemopen(command, sizeof(command) - 1, "w");

    if (!out)
        return;
    fputs("numatrace", out);
    for (int i = 1; i < argc; i++) {
        fputc(' ', out);
        write_word(argv[i], out);
    }
    fclose(out);
    if (strlen(command) >= sizeof(command) - sizeof("..."))
        memcpy(command + sizeof(command) - 1 - sizeof("..."), "...", sizeof("..."));
}

static struct host_event read_clock(uint64_t time)
{
    uint64_t now = monotonic_time(), wall_time = clock_time(CLOCK_REALTIME);
    time_t seconds = (time_t)(wall_time / NANOSECONDS_PER_SECOND);
    struct tm local = {0};

    localtime_r(&seconds, &local);
    return (struct host_event){
        {.type = EVENT_HOST, .time = time}, wall_time - (now - time), (int32_t)local.tm_gmtoff, 0};
}

struct host_event *identity_event_new(uint64_t time)
{
    struct host_event *event = xcalloc(1, sizeof(*event) + WIRE_HOST_TEXTS_SIZE);
    /* In a container the kernel gives the container's name. */
    const char *name = getenv("NUMATRACE_HOST_NAME");
    struct utsname system = {0};

    uname(&system);
    *event = read_clock(time);
    event->length = 1 + (uint32_t)snprintf(
                            event->texts, WIRE_HOST_TEXTS_SIZE, "%.*s%c%s%c%s", LONGEST_HOST_NAME,
                            name && *name ? name : system.nodename, 0, system.release, 0, command);
    event->head.size = (uint32_t)sizeof(*event) + event->length;
    return event;
}

bool identity_clock_has_changed(const struct host_event *event)
{
    struct host_event now = read_clock(event->head.time);

    return now.utc_offset != event->utc_offset ||
           llabs((int64_t)(now.wall_time - event->wall_time)) >= LEAST_CLOCK_STEP;
}
