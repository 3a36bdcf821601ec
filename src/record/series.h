/* The numbered files of a rotating recording: NAME.000001, NAME.000002 and so on. */
#ifndef NUMATRACE_RECORD_SERIES_H
#define NUMATRACE_RECORD_SERIES_H

#include <stdbool.h>
#include <stdint.h>

#include "util/failure.h"

struct series;

/* Fails if the directory cannot be opened, or another numatrace writes the same series. */
struct series *series_open(const char *path, struct failure *failure);

/* Makes the file after the highest that there is. Returns its descriptor, or -1 and sets errno. */
int series_add_file(struct series *series);

/* The path of the file that was last made or tried. */
const char *series_newest(const struct series *series);
void series_remove_newest(struct series *series);

/* Removes the oldest recordings beyond `count`, of earlier runs too, and nothing else. */
void series_prune(struct series *series, unsigned count);

bool series_has_room(const struct series *series, uint64_t bytes);

/* Whether this user could add files without any capability. */
bool series_is_open_to_user(const struct series *series);

/* Accepts NULL. */
void series_free(struct series *series);

#endif
