#include "serve/replies.h"

#include <event2/buffer.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#define ZLIB_CONST
#include <zlib.h>

#include "util/memory.h"
#include "util/retain.h"

#define PIECE_SIZE ((size_t)64 << 10)
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

struct transfer {
    struct evhttp_request *request; /* NULL once it has been answered in full */
    struct packed *packed;
    size_t offset; /* in the packed bytes */
    uint64_t left; /* of the body */
    bool unpacks;
    z_stream stream;
};

static void add_headers(struct evhttp_request *request, const char *type, uint64_t size)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    char length[24];

    snprintf(length, sizeof(length), "%" PRIu64, size);
    evhttp_add_header(headers, "Content-Length", length);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    /* One request for each connection, so the oldest connection is always the slowest client. */
    evhttp_add_header(headers, "Connection", "close");
}

static bool wants_body(struct evhttp_request *request)
{
    return evhttp_request_get_command(request) != EVHTTP_REQ_HEAD;
}

void reply_in_words(struct evhttp_request *request, int status, const char *words)
{
    add_headers(request, "text/plain; charset=utf-8", strlen(words) + 1);
    if (wants_body(request))
        evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", words);
    evhttp_send_reply(request, status, NULL, NULL);
}

void reply_abandon(struct evhttp_request *request)
{
    /* libevent frees it only if it is still part of its connection. */
    if (request && !evhttp_request_get_connection(request))
        evhttp_request_free(request);
}

bool accepts_gzip(const char *codings)
{
    for (size_t length; codings && *(codings += strspn(codings, ", \t")); codings += length) {
        length = strcspn(codings, ",");
        const char *weight = memchr(codings, '=', length);

        if (strcspn(codings, ",; \t") == strlen("gzip") &&
            strncasecmp(codings, "gzip", strlen("gzip")) == 0)
            return !weight || strtod(weight + 1, NULL) > 0;
    }
    return false;
}

/* Returns the size of the piece, or 0 on failure. */
static size_t next_piece(struct transfer *transfer, unsigned char *piece)
{
    const struct packed *packed = transfer->packed;
    size_t size = MIN(packed->size - transfer->offset, PIECE_SIZE);
    z_stream *stream = &transfer->stream;

    if (!transfer->unpacks) {
        memcpy(piece, packed->bytes + transfer->offset, size);
        transfer->offset += size;
        return size;
    }
    stream->next_in = packed->bytes + transfer->offset;
    stream->avail_in = size;
    stream->next_out = piece;
    stream->avail_out = PIECE_SIZE;
    inflate(stream, Z_NO_FLUSH);
    transfer->offset += size - stream->avail_in;
    return PIECE_SIZE - stream->avail_out;
}

/* After a failure the client finds the body shorter than its length. */
static void send_more(struct evhttp_connection *connection, void *context)
{
    struct transfer *transfer = context;
    struct evhttp_request *request = transfer->request;
    unsigned char piece[PIECE_SIZE];
    size_t size = transfer->left ? next_piece(transfer, piece) : 0;
    struct evbuffer *buffer = size ? evbuffer_new() : NULL;

    (void)connection;
    transfer->left -= size;
    if (buffer && evbuffer_add(buffer, piece, size) == 0) {
        evhttp_send_reply_chunk_with_cb(request, buffer, send_more, transfer);
    } else {
        transfer->request = NULL;
        evhttp_send_reply_end(request);
    }
    if (buffer)
        evbuffer_free(buffer);
}

struct transfer *transfer_start(struct evhttp_request *request, const char *type,
                                struct packed *packed)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    bool unpacks = !accepts_gzip(
        evhttp_find_header(evhttp_request_get_input_headers(request), "Accept-Encoding"));
    uint64_t size = unpacks ? packed->plain_size : packed->size;

    add_headers(request, type, size);
    evhttp_add_header(headers, "Vary", "Accept-Encoding");
    if (!unpacks)
        evhttp_add_header(headers, "Content-Encoding", "gzip");
    if (!wants_body(request)) {
        evhttp_send_reply(request, HTTP_OK, NULL, NULL);
        return NULL;
    }
    struct transfer *transfer = xcalloc(1, sizeof(*transfer));

    *transfer = (struct transfer){request, RETAIN(packed), .left = size, .unpacks = unpacks};
    if (unpacks)
        inflateInit2(&transfer->stream, GZIP_WINDOW_BITS);
    evhttp_send_reply_start(request, HTTP_OK, NULL);
    send_more(NULL, transfer);
    return transfer;
}

void transfer_free(struct transfer *transfer)
{
    if (!transfer)
        return;
    reply_abandon(transfer->request);
    if (transfer->unpacks)
        inflateEnd(&transfer->stream);
    packed_release(transfer->packed);
    free(transfer);
}
