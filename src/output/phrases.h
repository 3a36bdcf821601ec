/* Short pieces of a report in words. They hold untrusted bytes until they are printed. */
#ifndef NUMATRACE_OUTPUT_PHRASES_H
#define NUMATRACE_OUTPUT_PHRASES_H

#include "reconcile/report.h"

/* As `docker ps` shows it. */
#define SHORT_CONTAINER_ID 12

struct phrase {
    char text[256];
};

/* One that is too long ends in "...". */
struct phrase phrase(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* "12,345". */
struct phrase phrase_number(uint64_t number);

/* "1 notice", "2 notices". */
struct phrase phrase_count(uint64_t count, const char *noun);

/* "cache[412]". */
struct phrase phrase_process(const struct report_task *task);

/* "worker[412/415]" for any thread but the first. */
struct phrase phrase_thread(const struct report_task *task);

/* "pool_init (pool.c:88)", "pool_init (cache+0x11a9)" or "cache+0x11a9". */
struct phrase phrase_site(const struct call_site *site);

/* "node 0", "nodes 1-3", or "37 nodes" where the list would be long. */
struct phrase phrase_nodes(const struct node_bytes *amounts);

/* How memory is spread over nodes, in a few words however many there are. */
struct phrase phrase_spread(const struct node_bytes *amounts);

/* A long one loses its start. */
struct phrase phrase_path(const char *path);

/* "anonymous" or "private file /usr/bin/sort". */
struct phrase phrase_memory(const char *kind, const char *path);

/* The same for a table, with the file's name and not its path. */
struct phrase phrase_region(const struct report_region *region);

/* A policy or node list, cut to fit a table. NULL is "default". */
struct phrase phrase_policy(const char *policy);

/* "node 3: 4.0 MiB free of 512.0 MiB; 300.0 MiB cache, 0 B shared, 190.0 MiB anonymous". */
struct phrase phrase_node_memory(const struct node_memory *node);

/* "EINVAL". */
struct phrase phrase_error(int error);

/* "3 events lost because ...: what to do". */
struct phrase phrase_loss(enum loss_kind kind, uint64_t count);

/* "OOM kill: ...", for a finding with a harm. */
struct phrase phrase_harm(const struct report_finding *finding);

/* "unit db.service" or "container 0123456789ab of pod ..."; empty if the cgroup names none. */
struct phrase phrase_owner(const char *cgroup);

#endif
