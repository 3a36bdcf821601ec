#include "serve/connections.h"

#include <event2/bufferevent.h>
#include <event2/event.h>

#define LONGEST_HEADERS (16 << 10)
#define IDLE_SECONDS 30

static struct client *find_client(struct connections *connections,
                                  const struct evhttp_connection *connection)
{
    vector_for_each (client, &connections->open)
        if (client->connection == connection)
            return client;
    return NULL;
}

static void on_close(struct evhttp_connection *connection, void *context)
{
    struct connections *connections = context;
    struct client *client = find_client(connections, connection);

    if (!client)
        return;
    reply_abandon(client->waiting);
    transfer_free(client->transfer);
    vector_remove(&connections->open, client - connections->open.items, 1);
}

/*
 * evhttp shows a connection only with a whole request, which a slow client never sends. But by now
 * it has made the connection the argument of the stream's callbacks.
 */
static void admit_arrivals(evutil_socket_t fd, short what, void *context)
{
    struct connections *connections = context;

    (void)fd;
    (void)what;
    vector_for_each (stream, &connections->arriving) {
        void *connection;

        bufferevent_getcb(*stream, NULL, NULL, NULL, &connection);
        bufferevent_decref(*stream);
        if (!connection)
            continue;
        evhttp_connection_set_closecb(connection, on_close, connections);
        *vector_append(&connections->open) = (struct client){.connection = connection};
    }
    connections->arriving.count = 0;
    while (connections->open.count > CONNECTION_LIMIT) {
        struct evhttp_connection *oldest = connections->open.items[0].connection;

        on_close(oldest, connections);
        evhttp_connection_free(oldest);
    }
}

static struct bufferevent *new_stream(struct event_base *base, void *context)
{
    struct connections *connections = context;
    struct bufferevent *stream = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);

    if (!stream)
        return NULL;
    /* evhttp goes on reading while it answers, and would keep all that it read. */
    bufferevent_setwatermark(stream, EV_READ, 0, 2 * LONGEST_HEADERS);
    bufferevent_incref(stream);
    *vector_append(&connections->arriving) = stream;
    event_active(connections->admission, 0, 0);
    return stream;
}

void connections_limit(struct connections *connections, struct event_base *base,
                       struct evhttp *http)
{
    connections->admission = event_new(base, -1, 0, admit_arrivals, connections);
    evhttp_set_bevcb(http, new_stream, connections);
    evhttp_set_timeout(http, IDLE_SECONDS);
    evhttp_set_max_headers_size(http, LONGEST_HEADERS);
    evhttp_set_max_body_size(http, 0);
}

struct client *connections_client(struct connections *connections, struct evhttp_request *request)
{
    return find_client(connections, evhttp_request_get_connection(request));
}

void connections_free(struct connections *connections)
{
    vector_for_each (stream, &connections->arriving)
        bufferevent_decref(*stream);
    vector_free(&connections->arriving);
    vector_free(&connections->open);
    if (connections->admission)
        event_free(connections->admission);
}
