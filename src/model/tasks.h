/* Tasks: the threads that are traced, and others that have touched traced memory. */
#ifndef NUMATRACE_MODEL_TASKS_H
#define NUMATRACE_MODEL_TASKS_H

#include "model/spaces.h"

struct observed_policy;

/* What a library's probe has replaced, and is about to put back. */
struct before_probe {
    bool is_set;
    bool set_own_policy;
    struct policy_instance *policy;
};

struct task {
    uint32_t id;
    struct actor *actor;
    struct space *space; /* NULL if it is not traced */
    size_t index_in_space;
    uint32_t creator;
    uint64_t created;
    uint64_t last_announced;
    int cpu_node;
    struct nodemask allowed;
    struct nodemask previously_allowed;
    struct policy_instance *policy;
    struct policy_instance *inherited; /* the policy that its program started with */
    struct policy_instance *abandoned; /* a copy of that, while the program has replaced it */
    bool policy_known;
    bool set_own_policy;
    bool awaits_rebind;
    bool saw_exec; /* so `inherited` is not a policy that the program set before the trace */
    uint64_t query_maxnode; /* 0 unless its last call was get_mempolicy() with a mask */
    bool just_queried;
    struct before_probe before_probe;
    uint32_t call_site;
    uint32_t touch_site;
    uint64_t touch_address;
    uint64_t touch_time;
    uint64_t starved_at; /* an address */
    uint64_t call_began; /* 0 outside mbind() and set_mempolicy_home_node() */
    uint64_t call_start;
    uint64_t call_end;
    uint64_t move_failures; /* during that call */
    /* These three are of the call whose end comes next. */
    VECTOR(struct observed_policy) observed_policies;
    struct range_set pinned;
    struct unmoved_event unmoved;
    uint64_t last_fill;             /* when it last added a page to an object */
    struct object_key last_evicted; /* the object that it last removed pages from */
    struct fast_path *fast_path;
    uint64_t local_faults;
    uint64_t remote_faults;
};

struct task *task_find(const struct model *model, uint32_t id);

/* Makes it if need be: the event that introduced it may have been lost. */
struct task *task_get(struct model *model, uint32_t id);

/* Notes on which node a traced thread runs. */
void task_seen_on(struct model *model, struct task *task, int node);

void task_free(struct task *task);

#endif
