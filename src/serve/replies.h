/* Answers to HTTP requests. Each ends its connection. */
#ifndef NUMATRACE_SERVE_REPLIES_H
#define NUMATRACE_SERVE_REPLIES_H

#include <event2/http.h>
#include <stdbool.h>

#include "serve/packed.h"

void reply_in_words(struct evhttp_request *request, int status, const char *words);

/* For a request, or NULL, whose connection closes before it has been answered. */
void reply_abandon(struct evhttp_request *request);

/* Whether an Accept-Encoding header, which may be NULL, allows gzip. */
bool accepts_gzip(const char *codings);

/* Sends a document a piece at a time, as the client reads it, and unpacks it if need be. */
struct transfer;

/* NULL if it has been answered in full. Otherwise free the result when the connection closes. */
struct transfer *transfer_start(struct evhttp_request *request, const char *type,
                                struct packed *packed);
void transfer_free(struct transfer *transfer);

#endif
