/*
 * Both hook sets, in one object because they share maps. The loader picks programs by name:
 * fn_* are the fentry set, tp_* the tracepoint set, and on_* belong to both.
 */
#include "fentry_mappings.h"
#include "processes.h"
#include "scan.h"
#include "starvation.h"
#include "tracepoint_syscalls.h"

char LICENSE[] SEC("license") = "Dual BSD/GPL";
