/* Steps from a frame to its caller within a copied stack, on x86-64 and arm64. */
#ifndef NUMATRACE_SYMBOLS_UNWIND_H
#define NUMATRACE_SYMBOLS_UNWIND_H

#include <elfutils/libdw.h>
#include <stdbool.h>

#include "event.h"

struct frame {
    uint64_t pc;
    uint64_t sp;
    uint64_t fp;
    uint64_t lr; /* 0 beyond the innermost frame */
};

/* What .eh_frame says about one pc, boiled down. A zeroed one follows the frame pointer. */
struct unwind_rule {
    enum {
        CFA_UNKNOWN,
        CFA_FROM_SP,
        CFA_FROM_FP,
        CFA_OUTERMOST,
    } base;
    bool pc_is_saved; /* else it is still in the link register */
    bool fp_is_saved;
    int64_t cfa_offset;
    int64_t pc_offset; /* these two are from the CFA */
    int64_t fp_offset;
};

/* `machine` is the file's e_machine. `cfi` may be NULL. */
struct unwind_rule unwind_rule_at(Dwarf_CFI *cfi, int machine, uint64_t address);

/* False if there is no caller, or it lies beyond the copy. */
bool unwind_step(const struct unwind_rule *rule, const struct stack_event *stack,
                 struct frame *frame);

#endif
