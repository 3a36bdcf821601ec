#include "serve/server.h"

#include <event2/event.h>
#include <event2/listener.h>
#include <signal.h>

#include "serve/connections.h"
#include "serve/documents.h"

#define HTTP_FORBIDDEN 403
#define PLAIN_TEXT "text/plain; charset=utf-8"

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
    struct documents documents;
    struct connections connections;
    struct event_base *base;
    struct evhttp *http;
    struct evconnlistener *acceptor; /* belongs to `http` */
    struct event *tick;
    struct event *signals[ARRAY_SIZE(handled_signals)];
};

/* Sends what is in the request's output buffer. */
static void reply(struct evhttp_request *request, int status, const char *type)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct evbuffer *body = evhttp_request_get_output_buffer(request);
    char length[24];

    snprintf(length, sizeof(length), "%zu", evbuffer_get_length(body));
    evhttp_add_header(headers, "Content-Length", length);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    /* One request for each connection, so the oldest connection is always the slowest client. */
    evhttp_add_header(headers, "Connection", "close");
    if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD)
        evbuffer_drain(body, evbuffer_get_length(body));
    evhttp_send_reply(request, status, NULL, NULL);
}

static void reply_in_words(struct evhttp_request *request, int status, const char *words)
{
    evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", words);
    reply(request, status, PLAIN_TEXT);
}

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
    struct evbuffer *body = documents_get(&server->documents, route->document);

    if (body && evbuffer_add_buffer_reference(evhttp_request_get_output_buffer(request), body) == 0)
        reply(request, HTTP_OK, route->type);
    else
        reply_in_words(request, HTTP_SERVUNAVAIL, "out of memory; try again");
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
        reply_in_words(request, HTTP_OK, "ok");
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
    server->documents.exporter.reload_failed = !server->options->reload(server->options->context);
    documents_expire(&server->documents);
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
    struct feed feed = server->documents.feed;

    (void)fd;
    (void)what;
    evconnlistener_enable(server->acceptor);
    if (feed.has_ended(feed.context)) {
        fputs("numatrace: the traced processes have exited\n", stderr);
        event_base_loopbreak(server->base);
    }
}

static bool set_up(struct server *server)
{
    server->base = event_base_new();
    server->http = server->base ? evhttp_new(server->base) : NULL;
    if (!server->http)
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
    if (server->base)
        event_base_free(server->base);
    documents_free(&server->documents);
}

int server_run(const struct server_options *options, struct feed feed, struct failure *failure)
{
    struct server server = {.options = options};
    bool whole = options->listener.on_loopback || options->expose_reports;

    signal(SIGPIPE, SIG_IGN);
    documents_init(&server.documents, feed, options->max_series);
    bool served = set_up(&server);

    if (served) {
        fprintf(stderr, "numatrace: serving http://%s/%s\n", options->listener.name,
                whole ? "" : " (only /metrics and /healthz; --expose-reports adds the reports)");
        served = event_base_dispatch(server.base) == 0;
    }
    tear_down(&server);
    return served ? 0
                  : fail(failure, "cannot run the HTTP server; raise 'ulimit -n' or free memory");
}
