#include "serve/server.h"

#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <signal.h>

#include "serve/connections.h"
#include "serve/documents.h"

#define HTTP_FORBIDDEN 403

static const struct timeval tick_interval = {.tv_usec = 250000};
static const int handled_signals[] = {SIGHUP, SIGINT, SIGTERM};

static const struct route {
    const char *path;
    enum document document;
    const char *type;
    bool shows_addresses;
} routes[] = {
    {"/metrics", DOCUMENT_METRICS, "text/plain; version=0.0.4; charset=utf-8", false},
    {"/report.json", DOCUMENT_JSON, "application/json", true},
    {"/", DOCUMENT_HTML, "text/html; charset=utf-8", true},
};

struct server {
    const struct server_options *options;
    struct feed feed;
    struct documents *documents;
    struct connections connections;
    struct event_base *base;
    struct evhttp *http;
    struct evconnlistener *acceptor; /* belongs to `http` */
    struct event *tick;
    struct event *signals[ARRAY_SIZE(handled_signals)];
};

/* The Host header matters too: a web page can point a name of its own at the loopback address. */
static bool may_see_addresses(const struct server *server, struct evhttp_request *request)
{
    const char *host = evhttp_find_header(evhttp_request_get_input_headers(request), "Host");

    return server->options->expose_reports ||
           (server->options->listener.on_loopback && (!host || host_is_loopback(host)));
}

static void answer(struct server *server, struct evhttp_request *request, const struct route *route)
{
    if (route->shows_addresses && !may_see_addresses(server, request)) {
        reply_in_words(request, HTTP_FORBIDDEN,
                       "reports show addresses, so they are served only on a loopback address; "
                       "use /metrics, or start numatrace serve with --expose-reports");
        return;
    }
    struct client *client = connections_client(&server->connections, request);
    struct packed *packed = documents_at_hand(server->documents, route->document);

    if (!client) {
        reply_in_words(request, HTTP_SERVUNAVAIL, "too many connections; try again");
        return;
    }
    /* From now on a client that is silent, or has closed its half, is only waiting. */
    bufferevent_disable(evhttp_connection_get_bufferevent(client->connection), EV_READ);
    if (packed) {
        client->transfer = transfer_start(request, route->type, packed);
        return;
    }
    client->waiting = request;
    client->route = route;
    documents_order(server->documents, route->document);
}

static void on_document(void *context, enum document document, struct packed *packed,
                        const struct failure *failure)
{
    struct server *server = context;

    if (!packed)
        fprintf(stderr, "numatrace: %s\n", failure->text);
    for (size_t i = server->connections.open.count; i--;) {
        struct client *client = &server->connections.open.items[i];
        struct evhttp_request *request = client->waiting;

        if (!request || client->route->document != document)
            continue;
        client->waiting = NULL;
        if (packed)
            client->transfer = transfer_start(request, client->route->type, packed);
        else
            reply_in_words(request, HTTP_SERVUNAVAIL, failure->text);
    }
}

static void answer_health(const struct server *server, struct evhttp_request *request)
{
    if (server->feed.is_stalled(server->feed.context))
        reply_in_words(request, HTTP_SERVUNAVAIL, "no events have been read for minutes");
    else
        reply_in_words(request, HTTP_OK, "ok");
}

static void on_request(struct evhttp_request *request, void *context)
{
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));

    for (size_t i = 0; path && i < ARRAY_SIZE(routes); i++) {
        if (strcmp(path, routes[i].path) == 0) {
            answer(context, request, &routes[i]);
            return;
        }
    }
    if (path && strcmp(path, "/healthz") == 0)
        answer_health(context, request);
    else
        reply_in_words(request, HTTP_NOTFOUND,
                       "no such page; try /, /metrics, /report.json or /healthz");
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    struct server *server = context;

    (void)what;
    if (number != SIGHUP) {
        event_base_loopexit(server->base, NULL);
        return;
    }
    documents_note_reload(server->documents, server->options->reload(server->options->context));
}

/* Out of descriptors, accept() would fail again at once and for ever. The next tick tries again. */
static void on_accept_error(struct evconnlistener *acceptor, void *context)
{
    (void)context;
    evconnlistener_disable(acceptor);
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    struct server *server = context;

    (void)fd;
    (void)what;
    evconnlistener_enable(server->acceptor);
    if (server->feed.has_ended(server->feed.context))
        event_base_loopbreak(server->base);
}

static bool set_up(struct server *server)
{
    server->base = event_base_new();
    server->http = server->base ? evhttp_new(server->base) : NULL;
    if (!server->http)
        return false;
    server->documents = documents_new(server->base, server->feed, server->options->max_series,
                                      (struct documents_client){on_document, server});
    if (!server->documents)
        return false;
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_gencb(server->http, on_request, server);
    connections_limit(&server->connections, server->base, server->http);
    server->acceptor = evconnlistener_new(server->base, NULL, NULL, LEV_OPT_CLOSE_ON_EXEC, 0,
                                          server->options->listener.fd);
    if (!server->acceptor || !evhttp_bind_listener(server->http, server->acceptor))
        return false;
    evconnlistener_set_error_cb(server->acceptor, on_accept_error);
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
        server->signals[i] = evsignal_new(server->base, handled_signals[i], on_signal, server);
        if (!server->signals[i] || event_add(server->signals[i], NULL) < 0)
            return false;
    }
    server->tick = event_new(server->base, -1, EV_PERSIST, on_tick, server);
    return server->tick && event_add(server->tick, &tick_interval) == 0;
}

static void tear_down(struct server *server)
{
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++)
        if (server->signals[i])
            event_free(server->signals[i]);
    if (server->tick)
        event_free(server->tick);
    if (server->http)
        evhttp_free(server->http);
    connections_free(&server->connections);
    documents_free(server->documents);
    if (server->base)
        event_base_free(server->base);
}

int server_run(const struct server_options *options, struct feed feed, struct failure *failure)
{
    struct server server = {.options = options, .feed = feed};
    bool whole = options->listener.on_loopback || options->expose_reports;

    signal(SIGPIPE, SIG_IGN);
    bool served = set_up(&server);

    if (served) {
        fprintf(stderr, "numatrace: serving http://%s/%s\n", options->listener.name,
                whole ? "" : " (only /metrics and /healthz; --expose-reports adds the reports)");
        if (options->started)
            options->started(options->context);
        served = event_base_dispatch(server.base) == 0;
    }
    tear_down(&server);
    return served ? 0
                  : fail(failure, "cannot run the HTTP server; raise 'ulimit -n' or free memory");
}
