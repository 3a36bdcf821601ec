/*
 * Defines a hook: its kernel function or tracepoint, that one's first parameters, and a body.
 * The loader uses it only if the kernel's BTF has those parameters. `void *` stands for any, and a
 * page for a folio.
 *
 * Each body is built twice. The fentry or raw tracepoint program is the cheaper, but while a task
 * is preempted inside one, the kernel skips it for all others on that CPU. The kprobe program
 * cannot be preempted. So a body must follow its pointers with READ() or HOOK_READ().
 */
#ifndef NUMATRACE_BPF_HOOK_H
#define NUMATRACE_BPF_HOOK_H

#include "hook_table.h"
#include "state.h"

/* Every body has one, called `hook`. It is constant, so the compiler keeps one branch of each. */
struct hook_run {
    void *ctx;
    bool is_kprobe;
};

/* A pointer member of an argument. Under fentry it is one load, for the path of every fault. */
#define HOOK_READ(argument, member) \
    (hook.is_kprobe ? (__u64)BPF_CORE_READ(argument, member) : as_number((argument)->member))

INLINE __u64 returned(struct hook_run hook)
{
    __u64 value = 0;

    if (hook.is_kprobe)
        return function_result(hook.ctx);
    bpf_get_func_ret(hook.ctx, &value);
    return value;
}

/* A return probe gets no arguments, so a probe at the entry leaves them in the task's state. */
INLINE struct saved_call *find_saved_call(struct task_state *self, enum hook_point point)
{
#pragma unroll
    for (int i = 0; i < SAVED_CALL_DEPTH; i++)
        if (self->saved_calls[i].point == point)
            return &self->saved_calls[i];
    return NULL;
}

INLINE int save_call(enum hook_point point, const __u64 *args)
{
    struct task_state *self = current_state();

    if (!self)
        return 0;
    /* No hooked function calls itself, so the kernel had no return probe left for the last call. */
    struct saved_call *call = find_saved_call(self, point);

    if (call)
        lose_anywhere(LOSS_HOOK_SKIPPED);
    else
        call = find_saved_call(self, POINT_NONE);
    if (!call) {
        lose_anywhere(LOSS_NO_ROOM);
        return 0;
    }
    call->point = point;
    __builtin_memcpy(call->args, args, sizeof(call->args));
    return 0;
}

INLINE const __u64 *take_saved_call(enum hook_point point)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    struct saved_call *call = self ? find_saved_call(self, point) : NULL;

    if (!call)
        return NULL;
    call->point = POINT_NONE;
    return call->args;
}

#define ARGUMENTS_0(a)
#define ARGUMENTS_1(a) , (void *)(a)[0]
#define ARGUMENTS_2(a) ARGUMENTS_1(a), (void *)(a)[1]
#define ARGUMENTS_3(a) ARGUMENTS_2(a), (void *)(a)[2]
#define ARGUMENTS_4(a) ARGUMENTS_3(a), (void *)(a)[3]
#define ARGUMENTS_5(a) ARGUMENTS_4(a), (void *)(a)[4]
#define ARGUMENTS_6(a) ARGUMENTS_5(a), (void *)(a)[5]
/* A kprobe sees only the six in registers, so a seventh may serve only to tell kernels apart. */
#define ARGUMENTS_7(a) ARGUMENTS_6(a), 0
#define NINTH(a, b, c, d, e, f, g, h, ninth, ...) ninth
/* As many words of `array` as there are parameters, each after a comma. */
#define ARGUMENTS(array, ...)                                                                \
    NINTH(_, ##__VA_ARGS__, ARGUMENTS_7, ARGUMENTS_6, ARGUMENTS_5, ARGUMENTS_4, ARGUMENTS_3, \
          ARGUMENTS_2, ARGUMENTS_1, ARGUMENTS_0)                                             \
    (array)

/* The words become pointers or integers as the body declares them. */
#define CALL_WITH(function, is_kprobe, array, ...)                                                 \
    ({                                                                                             \
        _Pragma("clang diagnostic push");                                                          \
        _Pragma("clang diagnostic ignored \"-Wint-conversion\"");                                  \
        int result_ = function((struct hook_run){ctx, is_kprobe} ARGUMENTS(array, ##__VA_ARGS__)); \
        _Pragma("clang diagnostic pop");                                                           \
        result_;                                                                                   \
    })

#define BODY(name, ...) INLINE int name##_body(struct hook_run hook, ##__VA_ARGS__)

#define DESCRIBE(name, kind, point, target, ...)                                 \
    static struct hook_description name##_at_##point SEC(HOOK_TABLE_SECTION) = { \
        point, kind, __LINE__, #name, target, "" #__VA_ARGS__}

/* The kprobe finds the parameters from the register numbered `first` on. */
#define HOOK_PROGRAMS(name, section, first, ...)                   \
    BODY(name, ##__VA_ARGS__);                                     \
    SEC(section) int name(__u64 *ctx)                              \
    {                                                              \
        CALL_WITH(name##_body, false, ctx, ##__VA_ARGS__);         \
        return 0;                                                  \
    }                                                              \
    SEC("kprobe.multi") int name##_kprobe(struct pt_regs *ctx)     \
    {                                                              \
        __u64 args[] UNUSED = FUNCTION_ARGUMENTS(ctx);             \
        CALL_WITH(name##_body, true, args + first, ##__VA_ARGS__); \
        return 0;                                                  \
    }                                                              \
    BODY(name, ##__VA_ARGS__)

#define ON_ENTRY(name, point, function, ...)                    \
    DESCRIBE(name, HOOK_ENTRY, point, function, ##__VA_ARGS__); \
    HOOK_PROGRAMS(name, "fentry/" function, 0, ##__VA_ARGS__)

/* Its kprobe is on the function that calls the tracepoint's probes, with their data first. */
#define ON_TRACEPOINT(name, point, tracepoint, ...)                    \
    DESCRIBE(name, HOOK_TRACEPOINT, point, tracepoint, ##__VA_ARGS__); \
    HOOK_PROGRAMS(name, "raw_tp/" tracepoint, 1, ##__VA_ARGS__)

/* The same with pointers that helpers accept, unless it runs as a kprobe. */
#define ON_TYPED_TRACEPOINT(name, point, tracepoint, ...)              \
    DESCRIBE(name, HOOK_TRACEPOINT, point, tracepoint, ##__VA_ARGS__); \
    HOOK_PROGRAMS(name, "tp_btf/" tracepoint, 1, ##__VA_ARGS__)

/* Puts a hook on a second tracepoint. Verifying another program would slow the start. */
#define ALSO_ON_TRACEPOINT(name, point, tracepoint, ...) \
    DESCRIBE(name, HOOK_TRACEPOINT, point, tracepoint, ##__VA_ARGS__)

/* At the entry, `may_matter` spares the kprobe calls in which the body would find nothing to do. */
#define ON_RETURN(name, point, function, may_matter, ...)                       \
    DESCRIBE(name, HOOK_RETURN, point, function, ##__VA_ARGS__);                \
    BODY(name, ##__VA_ARGS__);                                                  \
    INLINE int name##_may_matter(struct hook_run hook, ##__VA_ARGS__)           \
    {                                                                           \
        return may_matter;                                                      \
    }                                                                           \
    SEC("fexit/" function) int name(__u64 *ctx)                                 \
    {                                                                           \
        CALL_WITH(name##_body, false, ctx, ##__VA_ARGS__);                      \
        return 0;                                                               \
    }                                                                           \
    SEC("kprobe.multi") int name##_saver(struct pt_regs *ctx)                   \
    {                                                                           \
        __u64 args[] = FUNCTION_ARGUMENTS(ctx);                                 \
        bool matters = CALL_WITH(name##_may_matter, true, args, ##__VA_ARGS__); \
        return matters ? save_call(point, args) : 0;                            \
    }                                                                           \
    SEC("kprobe.multi") int name##_kprobe(struct pt_regs *ctx)                  \
    {                                                                           \
        const __u64 *args = take_saved_call(point);                             \
        if (args)                                                               \
            CALL_WITH(name##_body, true, args, ##__VA_ARGS__);                  \
        return 0;                                                               \
    }                                                                           \
    BODY(name, ##__VA_ARGS__)

#endif
