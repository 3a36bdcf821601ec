/* What no sound event exceeds. */
#ifndef NUMATRACE_EVENT_LIMITS_H
#define NUMATRACE_EVENT_LIMITS_H

#include <stdint.h>

/* Above any address, page number or file index, and low enough that sums cannot wrap. */
#define POSITION_LIMIT (UINT64_C(1) << 60)
#define PAGE_LIMIT (UINT64_C(1) << 52)
#define ORDER_LIMIT 32

#endif
