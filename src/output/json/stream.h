/* Writes an indented JSON document piece by piece, so that only one piece is in memory. */
#ifndef NUMATRACE_OUTPUT_JSON_STREAM_H
#define NUMATRACE_OUTPUT_JSON_STREAM_H

#include "output/json/values.h"

/* Zeroed but for `out`, it is at the start of a document. */
struct json_stream {
    FILE *out;
    size_t depth;
    bool follows_value;
    /* Even a line-buffered file takes this in one write. */
    char held[BUFSIZ / 2];
    size_t held_size;
};

/*
 * A `name` is plain ASCII, or NULL for an element of a list and for the document itself. `bracket`
 * is that of an object or a list. The document is written out when its last bracket is closed.
 */
void stream_open(struct json_stream *stream, const char *name, char bracket);
void stream_close(struct json_stream *stream, char bracket);

/* These release their last argument. The second adds the members of an object to the open one. */
void stream_value(struct json_stream *stream, const char *name, json_t *value);
void stream_members(struct json_stream *stream, json_t *object);

/* Further arguments go to `convert`, after the item. */
#define stream_list(stream, name, vector, convert, ...)                \
    do {                                                               \
        stream_open(stream, name, '[');                                \
        vector_for_each (item_, vector)                                \
            stream_value(stream, NULL, convert(item_, ##__VA_ARGS__)); \
        stream_close(stream, ']');                                     \
    } while (0)

#endif
