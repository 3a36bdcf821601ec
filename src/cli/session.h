/* What every judging subcommand does between a source of events and its exit status. */
#ifndef NUMATRACE_CLI_SESSION_H
#define NUMATRACE_CLI_SESSION_H

#include "cli/shared_options.h"

struct session;

/* Fails if the rules are wrong. */
struct session *session_new(const struct report_options *options, struct failure *failure);

/* Takes events at any time; those before session_begin() are held until then. */
struct event_sink session_sink(struct session *session);

/* Drops the events that are held, when their source has failed. */
void session_forget_events(struct session *session);

/*
 * `text_path` is NULL for standard error, or "-" for standard output unless another format goes
 * there. No existing file is changed yet.
 */
int session_open_outputs(struct session *session, const char *text_path, struct failure *failure);

/* The work has really started: empties the output files. `sites` must last until the report. */
void session_begin(struct session *session, struct site_source sites);

/* Adds to what the report says was not seen. With `leaves_doubt` the report is incomplete. */
void session_note_gap(struct session *session, const char *text, bool leaves_doubt);

/* Passes on the event lines and the recording so far. */
void session_flush(struct session *session);

/* The privilege that it takes from now on; for after session_open_outputs(). */
unsigned session_needs(const struct session *session);

/* Whether somebody may be reading events as they come. */
bool session_is_streaming(const struct session *session);

/* For a live session: prints new findings, as often as their cost allows. */
void session_show_findings(struct session *session);

/* Whether every output has failed, as a pipe does when head(1) has had enough. */
bool session_has_no_reader(const struct session *session);

/* Ends any progress line, writes the reports, closes the outputs and returns the exit status. */
int session_report(struct session *session);

/* Accepts NULL. */
void session_free(struct session *session);

#endif
