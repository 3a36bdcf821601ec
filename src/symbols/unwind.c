#include "symbols/unwind.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

/* arm64 signs return addresses in the bits above these. */
#define ADDRESS_MASK ((UINT64_C(1) << 48) - 1)

/* DWARF's register numbers. */
struct registers {
    unsigned sp;
    unsigned fp;
};

enum whereabouts {
    IN_REGISTER,
    ON_STACK,
    NOWHERE,
    ELSEWHERE,
};

static enum whereabouts find_register(Dwarf_Frame *frame, int number, int64_t *offset)
{
    Dwarf_Op room[3], *ops;
    size_t count;

    if (dwarf_frame_register(frame, number, room, &ops, &count) != 0)
        return ELSEWHERE;
    if (!count)
        return ops ? NOWHERE : IN_REGISTER;
    if (ops[0].atom != DW_OP_call_frame_cfa || count > 2 ||
        (count == 2 && ops[1].atom != DW_OP_plus_uconst))
        return ELSEWHERE;
    *offset = count == 2 ? (int64_t)ops[1].number : 0;
    return ON_STACK;
}

static struct unwind_rule boil_down(Dwarf_Frame *frame, struct registers registers)
{
    struct unwind_rule rule = {0};
    Dwarf_Op *cfa;
    size_t count;

    if (dwarf_frame_cfa(frame, &cfa, &count) != 0 || count != 1 || cfa->atom != DW_OP_bregx ||
        (cfa->number != registers.sp && cfa->number != registers.fp))
        return rule;
    enum whereabouts pc =
        find_register(frame, dwarf_frame_info(frame, NULL, NULL, NULL), &rule.pc_offset);

    if (pc == ELSEWHERE)
        return rule;
    rule.base = cfa->number == registers.sp ? CFA_FROM_SP : CFA_FROM_FP;
    if (pc == NOWHERE)
        rule.base = CFA_OUTERMOST;
    rule.cfa_offset = (int64_t)cfa->number2;
    rule.pc_is_saved = pc == ON_STACK;
    rule.fp_is_saved = find_register(frame, (int)registers.fp, &rule.fp_offset) == ON_STACK;
    return rule;
}

struct unwind_rule unwind_rule_at(Dwarf_CFI *cfi, int machine, uint64_t address)
{
    static const struct registers x86_64 = {7, 6}, arm64 = {31, 29};
    struct unwind_rule rule = {0};
    Dwarf_Frame *frame;

    if (!cfi || (machine != EM_X86_64 && machine != EM_AARCH64) ||
        dwarf_cfi_addrframe(cfi, address, &frame) != 0)
        return rule;
    rule = boil_down(frame, machine == EM_X86_64 ? x86_64 : arm64);
    free(frame);
    return rule;
}

static bool read_word(const struct stack_event *stack, uint64_t address, uint64_t *word)
{
    uint64_t offset = address - stack->sp;

    if (offset > stack->length || stack->length - offset < sizeof(*word))
        return false;
    memcpy(word, stack->bytes + offset, sizeof(*word));
    return true;
}

bool unwind_step(const struct unwind_rule *rule, const struct stack_event *stack,
                 struct frame *frame)
{
    /* Both architectures keep the caller's frame pointer and the return address at theirs. */
    static const struct unwind_rule by_frame_pointer = {CFA_FROM_FP, true, true, 16, -8, -16};

    if (rule->base == CFA_UNKNOWN)
        rule = &by_frame_pointer;
    uint64_t cfa = (rule->base == CFA_FROM_SP ? frame->sp : frame->fp) + (uint64_t)rule->cfa_offset;
    struct frame caller = {.pc = frame->lr, .sp = cfa, .fp = frame->fp};

    if (rule->base == CFA_OUTERMOST || cfa < frame->sp ||
        (rule->pc_is_saved && !read_word(stack, cfa + (uint64_t)rule->pc_offset, &caller.pc)))
        return false;
    /* If this fails, the slot is below the stack pointer: an epilogue has restored it already. */
    if (rule->fp_is_saved)
        read_word(stack, cfa + (uint64_t)rule->fp_offset, &caller.fp);
    caller.pc &= ADDRESS_MASK;
    *frame = caller;
    return caller.pc;
}
