/* One line on standard error, if that is a terminal, while work takes longer than a second. */
#ifndef NUMATRACE_CLI_PROGRESS_H
#define NUMATRACE_CLI_PROGRESS_H

#define PROGRESS_NO_FILE (-1)

/*
 * `doing` is a word such as "scanning". If `fd` is a regular file, the line says how much of it has
 * been read. A thread draws it, and threads keep their capabilities: do not drop any until the end.
 */
void progress_begin(const char *doing, int fd);
void progress_count_event(void);

/* Erases the line. Does nothing if none has begun. */
void progress_end(void);

/* Other output that may reach the terminal goes between these two. */
void progress_pause(void);
void progress_resume(void);

#endif
