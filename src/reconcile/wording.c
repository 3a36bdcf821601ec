#include "reconcile/wording.h"

#include "event/losses.h"
#include "reconcile/rule_wording.h"
#include "reconcile/shortage.h"
#include "util/units.h"

/* The kernel skips a page that the caller has not mapped, or that another process has. */
#define MOVE_MAPPED_PAGES \
    "map the pages in and call mbind() with MPOL_MF_MOVE, or MPOL_MF_MOVE_ALL if others map them"

/* The phrases that messages are made of. */
struct words {
    const struct page_view *view;
    const struct judgement *judgement;
    const struct page_history *history;
    bool folded;
    const char *path;
    char *actor;  /* who placed or moved the pages */
    char *setter; /* who set the policy */
    char *policy;
    struct short_text arrived;
    struct short_text set;
    char *message;
    const char *fix;
};

char *actor_text(const struct actor *actor)
{
    if (!actor)
        return xstrdup("an unseen task");
    if (!actor->pid)
        return xasprintf("%s (outside this pid namespace)", actor->comm);
    if (actor->tid != actor->pid)
        return xasprintf("%s[%u] (thread %u)", actor->comm, actor->pid, actor->tid);
    return xasprintf("%s[%u]", actor->comm, actor->pid);
}

static void word_touched_before_policy(struct words *words)
{
    const struct page_history *history = words->history;
    bool is_anonymous = history->flags & ORIGIN_ANONYMOUS;

    if (history->arrival == ARRIVED_LEFT_STUCK) {
        words->message = xasprintf("written at %s; mbind() tried to move the pages and could not",
                                   words->arrived.text);
        words->fix = "call mbind() before the first write; a move fails when the nodes are full or "
                     "the pages are in use for I/O, and says so only with MPOL_MF_STRICT";
        return;
    }
    if (history->arrival == ARRIVED_EARLIER)
        words->message = xasprintf("already in memory when mbind() came at %s", words->set.text);
    else if (is_anonymous && !(history->flags & ORIGIN_FOREIGN))
        words->message = xasprintf("%s at %s; mbind() followed at %s",
                                   history->arrival == ARRIVED_ALLOCATED ? "written" : "put there",
                                   words->arrived.text, words->set.text);
    else
        words->message =
            xasprintf("filled by %s at %s; the mbind() of %s followed at %s", words->actor,
                      words->arrived.text, words->setter, words->set.text);
    if (words->judgement->verdict == VERDICT_NOTICE)
        words->fix = "call mbind() before the first write; even MPOL_MF_MOVE does not spread pages "
                     "that are already on one of the nodes";
    else if (is_anonymous)
        words->fix = "call mbind() before the first write, or pass MPOL_MF_MOVE";
    else
        words->fix = "call mbind() before anybody fills it, or " MOVE_MAPPED_PAGES;
}

static void word_moved_by_call(struct words *words)
{
    words->message = xasprintf("%s moved the pages there at %s, with %s()", words->actor,
                               words->arrived.text, move_reason_name(words->history->reason));
    words->fix = "stop that call from moving them, or change the policy along with the move: "
                 "mbind() with MPOL_MF_MOVE does both";
}

static void word_cached_elsewhere(struct words *words)
{
    if (words->folded) {
        words->message = xstrdup("programs and libraries were already cached on other nodes; "
                                 "a policy places only new pages");
        words->fix = "usually nothing: all processes share one copy";
        return;
    }
    if (!(words->history->flags & ORIGIN_BORROWED)) {
        words->message = xasprintf("the kernel cached %s outside the policy's nodes, as a cpuset "
                                   "with memory_spread_page does",
                                   words->path);
        words->fix = "turn off cpuset.memory_spread_page before the file is read";
        return;
    }
    words->message = xasprintf("%s was already in memory on another node when it was mapped; "
                               "a policy places only new pages",
                               words->path);
    words->fix =
        words->view->object && words->view->object->kind == OBJECT_FILE
            ? "drop its cache while nobody maps it (POSIX_FADV_DONTNEED) and read it under "
              "the policy, or " MOVE_MAPPED_PAGES
            : "create and fill it under the policy, or " MOVE_MAPPED_PAGES;
}

static void word_foreign_fault(struct words *words)
{
    words->message = xasprintf("%s brought the pages in at %s, so its policy and cpuset applied",
                               words->actor, words->arrived.text);
    words->fix =
        words->judgement->limit == LIMIT_THREAD
            ? "set the policy on the range with mbind(), or write to the memory first"
            : "write to the memory first, or give the other task the same policy and cpuset";
}

static void word_cpuset_change(struct words *words)
{
    if (words->history->arrival == ARRIVED_MOVED) {
        words->message =
            xasprintf("a cpuset change moved the pages at %s, without regard to the policy",
                      words->arrived.text);
        words->fix = "set cpuset.mems before the program starts, or repeat mbind() with "
                     "MPOL_MF_MOVE after the change";
        return;
    }
    words->message = xstrdup("the cpuset changed or excludes the policy's nodes, and the pages "
                             "were not moved to fit");
    words->fix = "set cpuset.mems before the program starts; with cgroup v1, turn on "
                 "cpuset.memory_migrate";
}

static void word_policy_overridden(struct words *words)
{
    const struct policy_instance *overriding = words->judgement->overriding;
    bool by_range = overriding && overriding->overrides;
    char *own = policy_text(policy_of(overriding));
    char *who = actor_text(by_range ? overriding->setter : words->history->actor);

    words->message =
        xasprintf("%s started under %s and %s %s", who, words->policy,
                  by_range ? "used mbind() to give this range" : "replaced that with", own);
    words->fix = "turn off the program's own NUMA setting, or confine it with a cpuset, which it "
                 "cannot override";
    free(own);
    free(who);
}

static void word_thread_not_covered(struct words *words)
{
    words->message = xasprintf("%s wrote the pages; it was already running when %s set %s at %s, "
                               "and set_mempolicy() covers only its caller",
                               words->actor, words->setter, words->policy, words->set.text);
    words->fix = "call set_mempolicy() before starting threads, or in each of them, or use mbind()";
}

static void word_shared_not_moved(struct words *words)
{
    words->message = xasprintf(
        "the mbind() at %s left the pages, because another process maps them too", words->set.text);
    if (!words->view->area || words->view->area->flags & VMA_SHARED)
        words->fix = "call mbind() before anybody fills them, or pass MPOL_MF_MOVE_ALL (needs "
                     "CAP_SYS_NICE)";
    else
        words->fix = "bind them before they are shared, write to them to get private copies, or "
                     "pass MPOL_MF_MOVE_ALL (needs CAP_SYS_NICE)";
}

static void word_pinned(struct words *words)
{
    words->message = xasprintf("the pages were pinned for I/O (io_uring, RDMA, VFIO) when mbind() "
                               "came at %s, and no flag moves a pinned page",
                               words->set.text);
    words->fix = "place before registering: call mbind() before the memory is registered, or "
                 "unregister it, move it and register it again";
}

#define FILL_FILE_ANOTHER_WAY                                                                  \
    "drop the file's cache and use set_mempolicy() in that thread, or use tmpfs or anonymous " \
    "memory"

static void word_file_ignores_policy(struct words *words)
{
    words->message = xasprintf("mbind() is accepted on %s, but an ordinary file's pages follow "
                               "the thread that first reads or writes them",
                               words->path);
    if (words->history->arrival == ARRIVED_LEFT_STUCK)
        words->fix = FILL_FILE_ANOTHER_WAY "; mbind() tried to move these pages and could not";
    else
        words->fix =
            FILL_FILE_ANOTHER_WAY "; or repeat mbind() with MPOL_MF_MOVE once the pages are in";
}

static void word_remote_threads(struct words *words)
{
    words->message = xstrdup("the policy is obeyed, but no thread of the process was seen on a "
                             "CPU of its nodes, so every access is remote");
    words->fix =
        "run the threads there too (numactl --cpunodebind), or bind the memory where they run";
}

static void word_moved_by_kernel(struct words *words)
{
    words->message = xasprintf("the kernel moved the pages at %s (%s, in %s)", words->arrived.text,
                               move_reason_name(words->history->reason), words->actor);
    words->fix =
        words->history->reason == REASON_PIN
            ? "bind memory that is to be pinned to a node whose memory is not all movable; "
              "pinned pages cannot be moved back"
            : "move them back with mbind() and MPOL_MF_MOVE; such moves ignore policy";
}

/* For causes that need only a time: the message is `what` and the time of the pages' arrival. */
static const struct {
    const char *what;
    const char *fix;
} timed_causes[CAUSE_COUNT] = {
    [CAUSE_NUMA_BALANCING] =
        {"automatic balancing pulled the pages to a thread that has no policy, at",
         "set the policy on the range with mbind(), or in every thread that uses it; "
         "or set kernel.numa_balancing=0"},
    [CAUSE_DEMOTION] = {"reclaim demoted the pages to a slower tier at",
                        "leave more memory free on the node and under the cgroup's limit, mlock() "
                        "the range, or turn off "
                        "/sys/kernel/mm/numa/demotion_enabled"},
    [CAUSE_HOTPLUG] = {"the pages were moved because their memory went offline at",
                       "move them back once the memory is online, or bind to nodes that stay"},
    [CAUSE_HUGE_PAGE_COLLAPSE] =
        {"small pages were collapsed into a huge page, on the node that held most, at",
         "use MADV_NOHUGEPAGE on the range, or fault huge pages from the start"},
    [CAUSE_KSM_MERGE] = {"KSM merged the pages with identical ones on another node at",
                         "leave out MADV_MERGEABLE; or in /sys/kernel/mm/ksm write 2 to run, 0 to "
                         "merge_across_nodes and then 1 to run"},
    [CAUSE_SWAP_IN] =
        {"the pages came back from swap under the policy of that moment, or a neighbour's, at",
         "mlock() the range, or move the pages back with mbind() and MPOL_MF_MOVE; "
         "vm.page-cluster=0 stops readahead from doing it"},
    [CAUSE_UNEXPLAINED] =
        {"allocated outside a hard limit, for no known reason, at",
         "report this with the output of --events: the kernel or numatrace is at fault"},
};

static void word_before_trace(struct words *words)
{
    static const char *const doubts[VERDICT_COUNT] = {
        [VERDICT_VIOLATION] = "how they got there is not known",
        [VERDICT_FALLBACK] = "they fell back, or are older than the policy",
        [VERDICT_NOTICE] = "they may be older than the thread's policy",
    };

    words->message =
        xasprintf("already on other nodes when first seen; %s", doubts[words->judgement->verdict]);
    words->fix =
        "move the pages with migratepages, or mbind() and MPOL_MF_MOVE; to learn the cause, "
        "start the program under numatrace run";
}

static void word_unseen(struct words *words)
{
    const struct model *model = words->view->model;
    bool lacks_hook = model->hooks == HOOKS_FENTRY && model->unhooked;

    if (lacks_hook && !words->view->space)
        words->message = xstrdup("last seen outside the policy's nodes, but nobody maps it now, "
                                 "and no hook would tell if it had moved or gone");
    else
        words->message =
            xasprintf("outside the policy's nodes, but the hooks did not see how; first seen at %s",
                      words->arrived.text);
    words->fix =
        lacks_hook
            ? "use a numatrace that knows this kernel; numatrace doctor names the missing hooks"
            : "trace on a kernel that allows --hooks fentry";
}

static void word_lost_events(struct words *words)
{
    const uint64_t *lost = words->view->model->lost_by_kind;
    enum loss_kind commonest = 0;

    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++)
        commonest = lost[kind] > lost[commonest] ? kind : commonest;
    words->message =
        xasprintf("events were lost%s, so where this memory is and why cannot be vouched for",
                  loss_reason(commonest));
    words->fix = loss_remedy(commonest);
}

static void (*const wordings[CAUSE_COUNT])(struct words *) = {
    [CAUSE_TOUCHED_BEFORE_POLICY] = word_touched_before_policy,
    [CAUSE_MOVED_BY_CALL] = word_moved_by_call,
    [CAUSE_THREAD_NOT_COVERED] = word_thread_not_covered,
    [CAUSE_FILE_IGNORES_POLICY] = word_file_ignores_policy,
    [CAUSE_CACHED_ELSEWHERE] = word_cached_elsewhere,
    [CAUSE_SHARED_NOT_MOVED] = word_shared_not_moved,
    [CAUSE_PINNED] = word_pinned,
    [CAUSE_FOREIGN_FAULT] = word_foreign_fault,
    [CAUSE_POLICY_OVERRIDDEN] = word_policy_overridden,
    [CAUSE_CPUSET_CHANGE] = word_cpuset_change,
    [CAUSE_MOVED_BY_KERNEL] = word_moved_by_kernel,
    [CAUSE_REMOTE_THREADS] = word_remote_threads,
    [CAUSE_BEFORE_TRACE] = word_before_trace,
    [CAUSE_UNSEEN] = word_unseen,
    [CAUSE_LOST_EVENTS] = word_lost_events,
};

static char *limit_text(const struct page_view *view, const struct judgement *judgement)
{
    if (judgement->limit != LIMIT_CPUSET)
        return judgement->cause == CAUSE_LOST_EVENTS ? NULL
                                                     : policy_text(policy_of(judgement->policy));
    char *nodes = nodes_text(&view->space->allowed);
    char *text = xasprintf("cpuset:%s", nodes);

    free(nodes);
    return text;
}

static uint32_t telling_site(const struct words *words)
{
    const struct policy_instance *policy = words->judgement->policy;

    if (words->judgement->cause == CAUSE_MOVED_BY_CALL)
        return words->history->move_site;
    if (words->judgement->overriding)
        return words->judgement->overriding->site;
    return policy_of(policy)->mode != MODE_DEFAULT && !words->folded ? policy->site : 0;
}

void word_finding(struct stored_finding *finding, const struct page_view *view,
                  const struct judgement *judgement, const struct origin *origin)
{
    if (judgement->cause == CAUSE_RULE) {
        word_breach(finding, view, judgement, origin);
        return;
    }
    const struct policy_instance *policy = judgement->policy;
    enum cause cause = judgement->cause;
    struct words words = {
        .view = view,
        .judgement = judgement,
        .history = &origin->history,
        .folded = finding->folds,
        .path = view->object ? view->object->path : "memory",
        .actor = actor_text(origin->history.actor),
        .setter = actor_text(policy ? policy->setter : NULL),
        .policy = limit_text(view, judgement),
        .arrived = model_time_text(view->model, origin->time),
        .set = model_time_text(view->model, policy ? policy->time : view->model->began),
    };

    if (cause == CAUSE_NODE_SHORT) {
        shortage_word_spill(&finding->shown, view, origin);
    } else if (wordings[cause]) {
        wordings[cause](&words);
        finding->shown.message = words.message;
        finding->shown.fix = xstrdup(words.fix);
    } else {
        finding->shown.message = xasprintf("%s %s", timed_causes[cause].what, words.arrived.text);
        finding->shown.fix = xstrdup(timed_causes[cause].fix);
    }
    finding->shown.policy = words.policy;
    finding->shown.actor = report_task_of(finding->folds ? NULL : origin->history.actor);
    if (judgement->rule && judgement->verdict == VERDICT_VIOLATION)
        finding->shown.rule = xstrdup(judgement->rule->name);
    finding->site = telling_site(&words);
    free(words.actor);
    free(words.setter);
}
