#include "cli/scope_options.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>

#include "event/targets.h"
#include "proc/process_list.h"

/* As pgrep(1) and pidof(1) print them. */
#define PID_SEPARATORS ", \t\r\n"

static int refuse_all_with_others(struct failure *failure)
{
    return fail(failure, "--all covers every process; give it or other targets, not both");
}

static struct target *find_target(const struct scope *scope, enum target_kind kind,
                                  const char *text)
{
    vector_for_each (target, &scope->targets)
        if (target->kind == kind && (kind == TARGET_PIDS || strcmp(target->text, text) == 0))
            return target;
    return NULL;
}

/* Finds one that was given before. NULL on failure. */
static struct target *add_target(struct scope *scope, enum target_kind kind, const char *text,
                                 struct failure *failure)
{
    struct target *target = find_target(scope, kind, text);

    if (target)
        return target;
    if (scope->is_all) {
        refuse_all_with_others(failure);
    } else if (scope->targets.count == MOST_TARGETS) {
        fail(failure, "give at most %d targets; a cgroup above them covers many", MOST_TARGETS);
    } else {
        target = vector_append(&scope->targets);
        *target = (struct target){.kind = kind, .text = xstrdup(text)};
    }
    return target;
}

static int add_pid(struct scope *scope, pid_t pid, struct failure *failure)
{
    if (kill(pid, 0) < 0 && errno == ESRCH)
        return fail(failure, "there is no such process as %d; look its id up with 'pgrep NAME'",
                    pid);
    struct target *target = add_target(scope, TARGET_PIDS, "", failure);

    if (!target)
        return -1;
    /* top(1) and ps(1) can list threads, whose ids look like pids. */
    pid = process_of_thread(pid);
    vector_for_each (known, &scope->pids)
        if (*known == pid)
            return 0;
    char *list = xasprintf("%s%s%d", target->text, scope->pids.count ? "," : "", pid);

    free(target->text);
    target->text = list;
    *vector_append(&scope->pids) = pid;
    return 0;
}

static int set_pids(void *settings, const char *value, struct failure *failure)
{
    value += strspn(value, PID_SEPARATORS);
    do {
        char *end;
        long number = strtol(value, &end, 10);

        if (number <= 0 || number > INT_MAX || !strchr(PID_SEPARATORS, *end))
            return fail(failure, "give process ids, such as 412 or 412,415; --name takes a name");
        if (add_pid(settings, (pid_t)number, failure) < 0)
            return -1;
        value = end + strspn(end, PID_SEPARATORS);
    } while (*value);
    return 0;
}

static int set_cgroup(void *settings, const char *value, struct failure *failure)
{
    struct cgroup_place place;

    if (cgroup_locate(value, &place, failure) < 0)
        return -1;
    struct target *target =
        add_target(settings, TARGET_CGROUP, *place.path ? place.path : "/", failure);

    if (!target) {
        free(place.directory);
        return -1;
    }
    free(target->cgroup.directory);
    target->cgroup = place;
    return 0;
}

static int set_name(void *settings, const char *value, struct failure *failure)
{
    if (value[0] == '/' || strpbrk(value, ",*?"))
        return fail(failure, "give one name as 'ps -e' shows it, with no directory or wildcard; "
                             "repeat --name for more");
    return add_target(settings, TARGET_NAME, value, failure) ? 0 : -1;
}

static int set_all(void *settings, const char *value, struct failure *failure)
{
    struct scope *scope = settings;

    (void)value;
    scope->is_all = true;
    return scope->targets.count ? refuse_all_with_others(failure) : 0;
}

static int set_wait(void *settings, const char *value, struct failure *failure)
{
    (void)value;
    (void)failure;
    ((struct scope *)settings)->waits = true;
    return 0;
}

struct option_group scope_option_group(struct scope *scope, bool can_wait)
{
    static const struct option_spec options[] = {
        {"wait", .set = set_wait, .help = "accept a cgroup that does not exist yet"},
        {"pid", 'p', .value_name = "PID", .set = set_pids,
         .help = "a process and its descendants, or several: 412,415"},
        {"cgroup", .value_name = "PATH", .set = set_cgroup,
         .help = "a cgroup and those below it, such as\nsystem.slice/postgresql.service"},
        {"name", .value_name = "NAME", .set = set_name,
         .help = "the processes of that name, and their descendants"},
        {"all", .set = set_all,
         .help = "every process; or else repeat and mix -p, --cgroup\nand --name"},
        {0},
    };

    return (struct option_group){"Scope", options + !can_wait, scope};
}

int scope_require(const struct scope *scope, const char *subcommand, struct failure *failure)
{
    if (scope_is_given(scope))
        return 0;
    return fail(failure, "%s needs a target; give -p PID, --cgroup PATH, --name NAME or --all",
                subcommand);
}

int scope_check(const struct scope *scope, bool can_use_bpf, struct failure *failure)
{
    vector_for_each (pid, &scope->pids)
        if (process_require_memory(*pid, failure) < 0)
            return -1;
    vector_for_each (target, &scope->targets) {
        const struct cgroup_place *place = &target->cgroup;

        if (target->kind != TARGET_CGROUP || place->exists || scope->waits ||
            (cgroup_may_be_hidden(place) && can_use_bpf))
            continue;
        return fail(failure, "there is no such cgroup as %.300s; %s", place->directory,
                    cgroup_may_be_hidden(place)
                        ? "one outside this cgroup namespace can be found only with BPF (sudo)"
                        : "/proc/PID/cgroup names a process's, and --wait lets a trace await one");
    }
    return 0;
}

char *scope_text(const struct scope *scope)
{
    char *text = xstrdup(scope->is_all ? "every process" : "");

    vector_for_each (target, &scope->targets) {
        bool is_last = target + 1 == scope->targets.items + scope->targets.count;
        char *longer = xasprintf("%s%s%s %s", text,
                                 !*text    ? ""
                                 : is_last ? " and "
                                           : ", ",
                                 target_kind_name(target->kind), target->text);

        free(text);
        text = longer;
    }
    return text;
}
