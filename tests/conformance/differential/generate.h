/* Random sequences. A seed gives the same one on the same kind of machine. */
#ifndef NUMATRACE_DIFFERENTIAL_GENERATE_H
#define NUMATRACE_DIFFERENTIAL_GENERATE_H

#include "host.h"
#include "operation.h"

void generate_sequence(const struct host *host, uint64_t seed, struct sequence *sequence);

#endif
