#include "explain/answer.h"

#include "event/call_text.h"
#include "policy/placement.h"

#define LIST(mask) nodemask_format(mask, (char[NODEMASK_TEXT_MAX]){0}, NODEMASK_TEXT_MAX)
#define NOTE(answer, ...) (*vector_append(&(answer)->notes) = xasprintf(__VA_ARGS__))

/* The range of a made-up mbind(). It is aligned to a page of any size. */
#define RANGE_START (UINT64_C(1) << 30)
#define RANGE_END (UINT64_C(2) << 30)

static const char *node_noun(const struct nodemask *nodes)
{
    return nodemask_count(nodes) == 1 ? "node" : "nodes";
}

static char *spell_call(const struct explain_question *question)
{
    uint64_t pointer = !nodemask_is_empty(&question->nodes);
    struct call_event call = {
        .call = CALL_MBIND,
        .args = {RANGE_START, 1, question->mode, pointer, question->maxnode, question->flags},
    };

    if (!question->for_range)
        call = (struct call_event){.call = CALL_SET_MEMPOLICY,
                                   .args = {question->mode, pointer, question->maxnode}};
    memcpy(call.masks[0].bits.words, question->nodes.words, sizeof(question->nodes.words));

    char *arguments = call_arguments_text(&call);
    char *text = question->for_range
                     ? xasprintf("mbind(addr, len%s)", strchr(strchr(arguments, ',') + 1, ','))
                     : xasprintf("set_mempolicy(%s)", arguments);

    free(arguments);
    return text;
}

static const struct call_outcome *set_policy(const struct machine *machine,
                                             const struct explain_question *question,
                                             struct explain_answer *answer)
{
    struct explain_call *call = vector_append(&answer->calls);
    struct caller caller = {question->cpuset, question->cap_sys_nice, POLICY_DEFAULT};
    struct vma_part part = {RANGE_START, RANGE_END, POLICY_DEFAULT, question->resident, false};
    struct mbind_call arguments = {
        .start = RANGE_START,
        .length = RANGE_END - RANGE_START,
        .mode = question->mode,
        .mask = {.null = nodemask_is_empty(&question->nodes),
                 .maxnode = question->maxnode,
                 .bits = question->nodes},
        .flags = question->flags,
    };

    call->text = spell_call(question);
    if (question->for_range)
        policy_mbind(machine, &caller, &arguments, &part, 1, &call->outcome);
    else
        policy_set_mempolicy(machine, &caller, question->mode, &arguments.mask, &call->outcome);
    return &call->outcome;
}

static void set_home_node(const struct machine *machine, int node, struct explain_answer *answer)
{
    struct explain_call *call = vector_append(&answer->calls);
    struct vma_part part = {.start = RANGE_START, .end = RANGE_END, .policy = answer->policy};
    struct home_node_call arguments = {RANGE_START, RANGE_END - RANGE_START, (uint64_t)node, 0};

    call->text = xasprintf("set_mempolicy_home_node(addr, len, %d, 0)", node);
    policy_set_home_node(machine, &arguments, &part, 1, &call->outcome);
    if (call->outcome.installs)
        answer->policy.home_node = node;
}

static void note_nodes(struct explain_answer *answer, struct nodemask nodes, const char *fate)
{
    if (!nodemask_is_empty(&nodes))
        NOTE(answer, "left out: %s %s, %s", node_noun(&nodes), LIST(&nodes), fate);
}

static void note_lost_nodes(const struct machine *machine, const struct explain_question *question,
                            const struct call_outcome *outcome, struct explain_answer *answer)
{
    const struct nodemask *cut_off = &answer->cut_off;
    struct nodemask online = nodemask_and(&outcome->dropped, &machine->online);
    struct nodemask with_memory = nodemask_and(&online, &machine->with_memory);

    if (!nodemask_is_empty(cut_off))
        NOTE(answer,
             "maxnode %d cuts off %s %s, as the kernel reads one bit fewer; pass at least %d",
             (int)question->maxnode, node_noun(cut_off), LIST(cut_off), nodemask_last(cut_off) + 2);
    note_nodes(answer, nodemask_minus(&outcome->dropped, &online), "not online");
    note_nodes(answer, nodemask_minus(&online, &with_memory), "without memory");
    note_nodes(answer, nodemask_minus(&with_memory, &question->cpuset), "outside the cpuset");
    note_nodes(answer, nodemask_and(&with_memory, &question->cpuset),
               "as MPOL_PREFERRED keeps only one; MPOL_PREFERRED_MANY keeps all");
}

static void note_resident_pages(const struct explain_question *question,
                                const struct call_outcome *outcome, struct explain_answer *answer)
{
    struct nodemask moved = {0};

    if (question->flags & (MBIND_MOVE | MBIND_MOVE_ALL))
        moved = nodemask_minus(&question->resident, &outcome->asked);

    struct nodemask staying = nodemask_minus(&question->resident, &moved);

    if (!nodemask_is_empty(&staying))
        NOTE(answer, "pages already on %s %s stay there", node_noun(&staying), LIST(&staying));
    if (!nodemask_is_empty(&moved))
        NOTE(answer, "pages already on %s %s are moved%s; a move that fails %s", node_noun(&moved),
             LIST(&moved), question->flags & MBIND_MOVE_ALL ? "" : ", unless they are shared",
             outcome->policy.mode != MODE_DEFAULT && (question->flags & MBIND_STRICT)
                 ? "gives EIO"
                 : "gives no error");
}

static void change_cpuset(const struct explain_question *question, struct explain_answer *answer)
{
    char text[NODEMASK_TEXT_MAX];

    if (question->for_range && question->memory == EXPLAIN_SHMEM) {
        NOTE(answer, "a policy on shared memory does not follow the cpuset to %s",
             LIST(&question->later_cpuset));
        return;
    }
    if (!nodemask_equal(&question->cpuset, &question->later_cpuset))
        policy_rebind(&answer->policy, &question->later_cpuset);
    NOTE(answer, "once the cpuset is %s, the policy is %s; the table is for that time",
         LIST(&question->later_cpuset), policy_format(&answer->policy, text, sizeof(text)));
}

static void add_route(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation, int turn_node,
                      struct explain_answer *answer)
{
    unsigned weight = 1;

    if (policy->mode == MODE_WEIGHTED_INTERLEAVE && machine->weights[turn_node])
        weight = machine->weights[turn_node];
    answer->round += turn_node == NO_NODE ? 0 : weight;
    if (answer->routes.count == EXPLAIN_MAX_ROUTES) {
        answer->more_routes++;
        return;
    }

    struct explain_route *route = vector_append(&answer->routes);

    route->cpu_node = allocation->cpu_node;
    route->turn_node = turn_node;
    route->weight = weight;
    route->count = policy_node_order(machine, policy, allocation, route->order);
}

static void find_routes(const struct machine *machine, const struct explain_question *question,
                        struct allocation allocation, struct explain_answer *answer)
{
    const struct policy *policy = &answer->governing;

    if (policy_interleaves(policy)) {
        nodemask_for_each (node, &policy->nodes) {
            struct policy turn = {.mode = policy->mode, .home_node = NO_NODE};

            nodemask_add(&turn.nodes, node);
            add_route(machine, &turn, &allocation, node, answer);
        }
    } else if (policy_start_node(machine, policy, &allocation) != NO_NODE) {
        add_route(machine, policy, &allocation, NO_NODE, answer);
    } else {
        nodemask_for_each (node, &question->cpu_nodes) {
            allocation.cpu_node = node;
            add_route(machine, policy, &allocation, NO_NODE, answer);
        }
    }
}

static void note_memory_kind(const struct explain_question *question, struct explain_answer *answer)
{
    const struct policy *policy = &answer->governing;

    if (question->memory == EXPLAIN_FILE && question->for_range)
        NOTE(answer, "a file's page cache ignores mbind() and follows the thread's policy, taken "
                     "here as the default; only private copies obey the range");
    if (question->memory == EXPLAIN_FILE)
        NOTE(answer, "pages that are cached already stay where they are");
    if (question->memory == EXPLAIN_THP && !policy_interleaves(policy) &&
        policy->mode != MODE_PREFERRED_MANY)
        NOTE(answer, "if the first node has no free huge page, small pages there usually come "
                     "before a huge page elsewhere");
    if (question->memory == EXPLAIN_HUGETLB)
        NOTE(answer, "only nodes with a free page in their hugetlb pool count; with none the fault "
                     "ends in SIGBUS");
    if (question->memory == EXPLAIN_SHMEM && question->for_range && policy->mode != MODE_DEFAULT)
        NOTE(answer, "the policy is stored with the shared memory and binds every process");
}

static void note_policy(const struct explain_question *question, const struct nodemask *allowed,
                        struct explain_answer *answer)
{
    const struct policy *policy = &answer->governing;

    if (!nodemask_is_empty(&policy->nodes) && !nodemask_intersects(&policy->nodes, allowed))
        NOTE(answer, "the cpuset has none of the policy's nodes, and the cpuset wins");
    if (question->for_range && answer->policy.mode == MODE_DEFAULT)
        NOTE(answer, "the range follows the thread's policy, taken here as the default");
    if (policy_interleaves(policy) && nodemask_count(&policy->nodes) > 1 &&
        question->memory != EXPLAIN_FILE)
        NOTE(answer, "a page's offset picks its turn, not the order of the writes");
    if (policy->mode == MODE_DEFAULT || (policy->flags & MODE_NUMA_BALANCING))
        NOTE(answer, "if NUMA balancing is on, it may later move pages towards the threads%s",
             policy->mode == MODE_DEFAULT ? "" : ", within the policy's nodes");
}

static void place(const struct machine *machine, const struct explain_question *question,
                  struct explain_answer *answer)
{
    static const enum allocation_kind kinds[] = {
        [EXPLAIN_ANONYMOUS] = ALLOCATION_ANONYMOUS, [EXPLAIN_THP] = ALLOCATION_ANONYMOUS,
        [EXPLAIN_HUGETLB] = ALLOCATION_HUGETLB,     [EXPLAIN_SHMEM] = ALLOCATION_SHMEM,
        [EXPLAIN_FILE] = ALLOCATION_PAGE_CACHE,
    };
    bool is_huge = question->memory == EXPLAIN_THP || question->memory == EXPLAIN_HUGETLB;
    bool changes = !nodemask_is_empty(&question->later_cpuset);
    struct policy none = POLICY_DEFAULT;
    struct allocation allocation = {
        .kind = kinds[question->memory],
        .order = is_huge ? machine->pmd_order : 0,
        .cpu_node = NO_NODE,
        .allowed = changes ? &question->later_cpuset : &question->cpuset,
    };

    if (changes)
        change_cpuset(question, answer);
    answer->governing = question->for_range
                            ? *policy_governing(allocation.kind, &answer->policy, &none)
                            : answer->policy;
    answer->legal = policy_legal_nodes(machine, &answer->governing, &allocation);
    find_routes(machine, question, allocation, answer);
    note_policy(question, allocation.allowed, answer);
    note_memory_kind(question, answer);
}

void explain_answer_build(const struct machine *machine, const struct explain_question *question,
                          struct explain_answer *answer)
{
    *answer = (struct explain_answer){0};

    struct call_outcome outcome = *set_policy(machine, question, answer);

    answer->installed = outcome.installs;
    answer->policy = outcome.policy;
    if (question->maxnode > 0 && question->maxnode <= (uint64_t)machine->max_nodes)
        answer->cut_off = nodemask_minus(&question->nodes, &outcome.asked);
    if (!outcome.installs)
        return;
    note_lost_nodes(machine, question, &outcome, answer);
    note_resident_pages(question, &outcome, answer);
    if (question->home_node != NO_NODE)
        set_home_node(machine, question->home_node, answer);
    place(machine, question, answer);
}

void explain_answer_free(struct explain_answer *answer)
{
    vector_for_each (call, &answer->calls)
        free(call->text);
    vector_for_each (note, &answer->notes)
        free(*note);
    vector_free(&answer->calls);
    vector_free(&answer->routes);
    vector_free(&answer->notes);
}
