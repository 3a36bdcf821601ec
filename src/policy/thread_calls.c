/* set_mempolicy() and get_mempolicy(). */
#include <errno.h>
#include <inttypes.h>

#include "policy/arguments.h"
#include "policy/outcome.h"

void policy_set_mempolicy(const struct machine *machine, const struct caller *caller, uint64_t mode,
                          const struct user_mask *mask, struct call_outcome *outcome)
{
    struct policy_request request;

    outcome_begin(outcome);
    outcome->installs = request_read(machine, caller, mode, mask, &request, outcome) &&
                        request_resolve(machine, &request, outcome);
}

static bool check_query(const struct machine *machine, const struct get_call *call,
                        struct call_outcome *outcome)
{
    uint64_t unknown = call->flags & ~(uint64_t)(GET_NODE | GET_ADDR | GET_MEMS_ALLOWED);

    if (call->wants_mask && call->maxnode < (uint64_t)machine->node_id_count) {
        outcome_refuse(outcome, EINVAL, REFUSAL_MAXNODE_TOO_SMALL,
                       "maxnode %" PRIu64 " is less than the kernel's number of node ids, %d",
                       call->maxnode, machine->node_id_count);
        return outcome_advise(outcome, "pass a larger mask, and a maxnode of at least %d",
                              machine->node_id_count + 1);
    }
    if (unknown) {
        outcome_refuse(outcome, EINVAL, REFUSAL_UNKNOWN_FLAGS,
                       "flags has the unknown bits 0x%" PRIx64, unknown);
        return outcome_advise(outcome, "pass only MPOL_F_NODE, MPOL_F_ADDR or MPOL_F_MEMS_ALLOWED");
    }
    if (call->flags & GET_MEMS_ALLOWED) {
        if (call->flags == GET_MEMS_ALLOWED)
            return true;
        outcome_refuse(outcome, EINVAL, REFUSAL_FLAGS_CONFLICT,
                       "flags has MPOL_F_MEMS_ALLOWED together with %s",
                       call->flags & GET_NODE ? "MPOL_F_NODE" : "MPOL_F_ADDR");
        return outcome_advise(outcome, "ask for MPOL_F_MEMS_ALLOWED in a call of its own");
    }
    if ((call->flags & GET_ADDR) && !call->at_address) {
        outcome_refuse(outcome, EFAULT, REFUSAL_UNMAPPED, "nothing is mapped at addr 0x%" PRIx64,
                       call->address);
        return outcome_advise(outcome, "pass a mapped address, or drop MPOL_F_ADDR");
    }
    if (!(call->flags & GET_ADDR) && call->address) {
        outcome_refuse(outcome, EINVAL, REFUSAL_ADDRESS_WITHOUT_FLAG,
                       "addr is 0x%" PRIx64 ", but flags lacks MPOL_F_ADDR", call->address);
        return outcome_advise(outcome, "add MPOL_F_ADDR, or pass NULL as addr");
    }
    return true;
}

static bool answer_node(const struct policy *policy, const struct get_call *call,
                        struct call_outcome *outcome, struct get_answer *answer)
{
    if (call->flags & GET_ADDR) {
        if (call->page_unreadable) {
            outcome_refuse(outcome, EFAULT, REFUSAL_PAGE_UNREADABLE,
                           "MPOL_F_NODE reads the page at addr 0x%" PRIx64 ", which is unreadable",
                           call->address);
            return outcome_advise(outcome, "ask move_pages(), which does not touch the page");
        }
        answer->mode = call->page_node;
    } else if (!policy_interleaves(policy)) {
        outcome_refuse(outcome, EINVAL, REFUSAL_NOT_INTERLEAVING,
                       "MPOL_F_NODE alone asks for the next interleave node, but the thread's "
                       "policy is %s",
                       policy_format(policy, (char[64]){0}, 64));
        return outcome_advise(outcome, "add MPOL_F_ADDR and an address to learn a page's node");
    } else if (nodemask_count(&policy->nodes) == 1 && policy->mode == MODE_INTERLEAVE) {
        answer->mode = nodemask_next(&policy->nodes, NO_NODE);
    } else {
        answer->mode = call->next_interleave;
    }
    answer->mode_known = answer->mode != NO_NODE;
    return true;
}

static bool refuse_output(const char *name, struct call_outcome *outcome)
{
    outcome_refuse(outcome, EFAULT, REFUSAL_OUTPUT_UNWRITABLE,
                   "%s points to memory that cannot be written", name);
    return outcome_advise(outcome, "pass a writable buffer as %s, or NULL", name);
}

static bool store_mask(const struct machine *machine, const struct get_call *call,
                       const struct nodemask *mask, struct call_outcome *outcome,
                       struct get_answer *answer)
{
    uint64_t words = (call->maxnode - 1 + 63) / 64; /* wraps as the kernel's sum does */
    uint64_t kernel_words = ((uint64_t)machine->node_id_count + 63) / 64;
    uint64_t words_in_page = (UINT64_C(1) << machine->page_shift) / 8;

    if (words > words_in_page) {
        outcome_refuse(outcome, EINVAL, REFUSAL_MAXNODE_TOO_LARGE,
                       "maxnode %" PRIu64 " is above the limit of %" PRIu64, call->maxnode,
                       words_in_page * 64 + 1);
        return outcome_advise(outcome, "pass the number of bits in nodemask plus one as maxnode");
    }
    if (words > 0 && call->mask_unwritable)
        return refuse_output("nodemask", outcome);
    answer->mask_words = (unsigned)words;
    answer->mask = nodemask_below(mask, 64 * (words < kernel_words ? words : kernel_words));
    return true;
}

void policy_get_mempolicy(const struct machine *machine, const struct caller *caller,
                          const struct get_call *call, struct call_outcome *outcome,
                          struct get_answer *answer)
{
    outcome_begin(outcome);
    *answer = (struct get_answer){.mode_known = true};
    if (!check_query(machine, call, outcome))
        return;

    /* An address without a policy of its own reports DEFAULT, whatever the thread has. */
    const struct policy *policy = call->flags & GET_ADDR ? call->at_address : &caller->policy;
    const struct nodemask *mask = policy->keeps_user_mask ? &policy->remembered : &policy->nodes;

    if (call->flags & GET_MEMS_ALLOWED)
        mask = &caller->allowed;
    else if (!(call->flags & GET_NODE))
        answer->mode = policy->mode | policy->flags;
    else if (!answer_node(policy, call, outcome, answer))
        return;

    if (call->wants_mode && call->mode_unwritable)
        refuse_output("mode", outcome);
    else if (call->wants_mask)
        store_mask(machine, call, mask, outcome, answer);
}
