/* What every judging subcommand does between a source of events and its exit status. */
#ifndef NUMATRACE_CLI_SESSION_H
#define NUMATRACE_CLI_SESSION_H

#include "cli/shared_options.h"

struct session;

struct session *session_new(const struct report_options *options);

/* Takes events at any time; those before session_begin() are held until then. */
struct event_sink session_sink(struct session *session);

/* `text_path` is "-" for standard output, or NULL for standard error. No file is changed yet. */
int session_open_outputs(struct session *session, const char *text_path, struct failure *failure);

/* The work has really started: empties the output files. `sites` must last until the report. */
void session_begin(struct session *session, struct site_source sites);

/* Passes on the event lines written so far. */
void session_flush(struct session *session);

/* Writes the reports, closes the outputs and returns the exit status. */
int session_report(struct session *session);

void session_free(struct session *session);

#endif
