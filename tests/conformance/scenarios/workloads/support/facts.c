/* The ground truth. Nothing here calls malloc, which would disturb a heap under test. */
#include "workload.h"

#include <stdarg.h>
#include <sys/prctl.h>

#define MOST_NODES 128
#define QUERY_PAGES 512

struct line {
    char text[4096];
    size_t length;
};

pid_t outer_pid;

__attribute__((format(printf, 2, 3))) static void append(struct line *line, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    line->length +=
        vsnprintf(line->text + line->length, sizeof(line->text) - line->length, format, values);
    va_end(values);
    REQUIRE(line->length < sizeof(line->text));
}

static void begin_fact(struct line *line, const char *kind, const char *label)
{
    line->length = 0;
    append(line, "{\"fact\": \"%s\", \"label\": \"%s\", \"pid\": %d", kind, label,
           outer_pid ? outer_pid : getpid());
}

/* One write, so that the lines of different tasks do not mix. */
static void end_fact(struct line *line)
{
    append(line, "}\n");
    REQUIRE(write(STDOUT_FILENO, line->text, line->length) == (ssize_t)line->length);
}

static void count_by_node(struct range range, size_t bytes[MOST_NODES])
{
    void *pages[QUERY_PAGES];
    int nodes[QUERY_PAGES];

    for (size_t offset = 0; offset < range.size;) {
        size_t count = 0;

        for (; count < QUERY_PAGES && offset < range.size; offset += PAGE)
            pages[count++] = range.start + offset;
        REQUIRE(move_pages(0, count, pages, NULL, nodes, 0) == 0);
        for (size_t i = 0; i < count; i++) {
            if (nodes[i] == -ENOENT || nodes[i] == -EFAULT)
                continue;
            REQUIRE(nodes[i] >= 0 && nodes[i] < MOST_NODES);
            bytes[nodes[i]] += PAGE;
        }
    }
}

size_t bytes_on(struct range range, int node)
{
    size_t bytes[MOST_NODES] = {0};

    count_by_node(range, bytes);
    return bytes[node];
}

void report_task(const char *label)
{
    struct line line;

    REQUIRE(prctl(PR_SET_NAME, label) == 0);
    begin_fact(&line, "task", label);
    append(&line, ", \"tid\": %d", outer_pid ? outer_pid : gettid());
    end_fact(&line);
}

void report_number(const char *label, long value)
{
    struct line line;

    begin_fact(&line, "number", label);
    append(&line, ", \"value\": %ld", value);
    end_fact(&line);
}

static void report_in_state(const char *label, struct range range, const char *state)
{
    size_t bytes[MOST_NODES] = {0};
    const char *separator = "";
    struct line line;

    count_by_node(range, bytes);
    begin_fact(&line, "range", label);
    append(&line, ", \"start\": \"%p\", \"end\": \"%p\", \"state\": \"%s\", \"bytes_by_node\": {",
           range.start, range.start + range.size, state);
    for (int node = 0; node < MOST_NODES; node++) {
        if (!bytes[node])
            continue;
        append(&line, "%s\"%d\": %zu", separator, node, bytes[node]);
        separator = ", ";
    }
    append(&line, "}");
    end_fact(&line);
}

void report_range(const char *label, struct range range)
{
    report_in_state(label, range, "mapped");
}

void report_doomed(const char *label, struct range range)
{
    report_in_state(label, range, "unmapped");
}

void report_before_exec(const char *label, struct range range)
{
    report_in_state(label, range, "either");
}

void report_and_unmap(const char *label, struct range range)
{
    report_doomed(label, range);
    REQUIRE(munmap(range.start, range.size) == 0);
}

void write_and_report(struct range buffer)
{
    write_pages(buffer);
    report_range("buffer", buffer);
}

void read_and_report(struct range buffer)
{
    read_pages(buffer);
    report_range("buffer", buffer);
}
