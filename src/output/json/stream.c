#include "output/json/stream.h"

#define INDENT 2
#define STYLE (JSON_INDENT(INDENT) | JSON_REAL_PRECISION(8) | JSON_ENSURE_ASCII | JSON_ENCODE_ANY)

static void flush(struct json_stream *stream)
{
    fwrite(stream->held, 1, stream->held_size, stream->out);
    stream->held_size = 0;
}

static void put_byte(struct json_stream *stream, char byte)
{
    if (stream->held_size == sizeof(stream->held))
        flush(stream);
    stream->held[stream->held_size++] = byte;
}

/* jansson indents a value as if it stood alone. No string has a bare newline. */
static int put_indented(const char *bytes, size_t size, void *context)
{
    struct json_stream *stream = context;

    for (size_t i = 0; i < size; i++) {
        put_byte(stream, bytes[i]);
        for (size_t column = 0; bytes[i] == '\n' && column < stream->depth * INDENT; column++)
            put_byte(stream, ' ');
    }
    return 0;
}

static void put_text(struct json_stream *stream, const char *text)
{
    put_indented(text, strlen(text), stream);
}

static void begin_value(struct json_stream *stream, const char *name)
{
    if (stream->depth)
        put_text(stream, stream->follows_value ? ",\n" : "\n");
    if (!name)
        return;
    put_byte(stream, '"');
    put_text(stream, name);
    put_text(stream, "\": ");
}

void stream_open(struct json_stream *stream, const char *name, char bracket)
{
    begin_value(stream, name);
    put_byte(stream, bracket);
    stream->depth++;
    stream->follows_value = false;
}

void stream_close(struct json_stream *stream, char bracket)
{
    stream->depth--;
    if (stream->follows_value)
        put_text(stream, "\n");
    put_byte(stream, bracket);
    stream->follows_value = true;
    if (stream->depth)
        return;
    put_byte(stream, '\n');
    flush(stream);
}

void stream_value(struct json_stream *stream, const char *name, json_t *value)
{
    begin_value(stream, name);
    json_dump_callback(value, put_indented, stream, STYLE);
    json_decref(value);
    stream->follows_value = true;
}

void stream_members(struct json_stream *stream, json_t *object)
{
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value) stream_value(stream, name, json_incref(value));
    json_decref(object);
}
