#include "event/call_text.h"

#include <inttypes.h>
#include <stdio.h>

#include "event/decode.h"
#include "util/memory.h"

#define TARGETS_SHOWN 8

struct flag_name {
    uint64_t bit;
    const char *name;
};

static const struct flag_name mode_flags[] = {
    {MODE_STATIC_NODES, "MPOL_F_STATIC_NODES"},
    {MODE_RELATIVE_NODES, "MPOL_F_RELATIVE_NODES"},
    {MODE_NUMA_BALANCING, "MPOL_F_NUMA_BALANCING"},
    {0},
};

static const struct flag_name move_flags[] = {
    {MBIND_STRICT, "MPOL_MF_STRICT"},
    {MBIND_MOVE, "MPOL_MF_MOVE"},
    {MBIND_MOVE_ALL, "MPOL_MF_MOVE_ALL"},
    {0},
};

static const struct flag_name query_flags[] = {
    {GET_NODE, "MPOL_F_NODE"},
    {GET_ADDR, "MPOL_F_ADDR"},
    {GET_MEMS_ALLOWED, "MPOL_F_MEMS_ALLOWED"},
    {0},
};

static const struct flag_name no_flags[] = {{0}};

static void print_flags(FILE *out, uint64_t flags, const struct flag_name *names)
{
    if (!flags)
        fputc('0', out);
    for (; names->name; names++) {
        if (!(flags & names->bit))
            continue;
        flags &= ~names->bit;
        fprintf(out, "%s%s", names->name, flags ? "|" : "");
    }
    if (flags)
        fprintf(out, "%#" PRIx64, flags);
}

static void print_mode(FILE *out, uint32_t argument)
{
    static const char *const names[] = {
        "DEFAULT",        "PREFERRED",           "BIND", "INTERLEAVE", "LOCAL",
        "PREFERRED_MANY", "WEIGHTED_INTERLEAVE",
    };
    uint32_t flags = argument & (MODE_STATIC_NODES | MODE_RELATIVE_NODES | MODE_NUMA_BALANCING);
    uint32_t mode = argument & ~flags;

    if (mode >= ARRAY_SIZE(names)) {
        fprintf(out, "%d", (int)argument);
        return;
    }
    fprintf(out, "MPOL_%s%s", names[mode], flags ? "|" : "");
    if (flags)
        print_flags(out, flags, mode_flags);
}

static void print_pointer(FILE *out, uint64_t pointer)
{
    if (pointer)
        fprintf(out, "%#" PRIx64, pointer);
    else
        fputs("NULL", out);
}

/* Bit maxnode - 1 is shown although the kernel ignores it: the author usually meant it. */
static void print_mask(FILE *out, uint64_t pointer, const struct wire_user_mask *mask,
                       uint64_t maxnode)
{
    struct nodemask bits = event_mask(&mask->bits);
    struct nodemask meant = nodemask_below(&bits, maxnode);
    char list[NODEMASK_TEXT_MAX];

    if (!pointer || mask->flags & MASK_UNREADABLE) {
        print_pointer(out, pointer);
        return;
    }
    fprintf(out, "{%s", nodemask_format(&meant, list, sizeof(list)));
    if (mask->flags & MASK_SURPLUS_SET)
        fputs(*list ? ",..." : "...", out);
    fputc('}', out);
}

static void print_targets(FILE *out, const struct call_event *call)
{
    if (!call->args[3] || !call->node_count) {
        print_pointer(out, call->args[3]);
        return;
    }
    size_t shown = call->node_count < TARGETS_SHOWN ? call->node_count : TARGETS_SHOWN;

    for (size_t i = 0; i < shown; i++)
        fprintf(out, "%c%d", i ? ',' : '[', call->nodes[i]);
    fputs(call->args[1] > shown ? ",...]" : "]", out);
}

enum argument {
    ARG_END,
    ARG_POINTER,
    ARG_NUMBER,
    ARG_PID,
    ARG_MODE,
    ARG_MASK, /* its maxnode follows */
    ARG_MODE_OUT,
    ARG_MASK_OUT,
    ARG_OLD_NODES,
    ARG_NEW_NODES,
    ARG_TARGETS,
    ARG_MOVE_FLAGS,
    ARG_QUERY_FLAGS,
    ARG_NO_FLAGS,
};

static const enum argument signatures[CALL_END][7] = {
    [CALL_MBIND] = {ARG_POINTER, ARG_NUMBER, ARG_MODE, ARG_MASK, ARG_NUMBER, ARG_MOVE_FLAGS},
    [CALL_SET_MEMPOLICY] = {ARG_MODE, ARG_MASK, ARG_NUMBER},
    [CALL_GET_MEMPOLICY] = {ARG_MODE_OUT, ARG_MASK_OUT, ARG_NUMBER, ARG_POINTER, ARG_QUERY_FLAGS},
    [CALL_HOME_NODE] = {ARG_POINTER, ARG_NUMBER, ARG_NUMBER, ARG_NO_FLAGS},
    [CALL_MOVE_PAGES] = {ARG_PID, ARG_NUMBER, ARG_POINTER, ARG_TARGETS, ARG_POINTER,
                         ARG_MOVE_FLAGS},
    [CALL_MIGRATE_PAGES] = {ARG_PID, ARG_NUMBER, ARG_OLD_NODES, ARG_NEW_NODES},
};

/* What get_mempolicy() wrote through its first argument, in brackets as strace has it. */
static void print_mode_out(FILE *out, const struct call_event *call)
{
    if (call->result < 0 || !(call->flags & CALL_MODE_READ)) {
        print_pointer(out, call->args[0]);
        return;
    }
    fputc('[', out);
    if (call->args[4] & GET_NODE)
        fprintf(out, "%d", call->mode_out);
    else
        print_mode(out, (uint32_t)call->mode_out);
    fputc(']', out);
}

static void print_argument(FILE *out, const struct call_event *call, size_t index)
{
    enum argument kind = signatures[call->call][index];
    uint64_t value = call->args[index];

    switch (kind) {
    case ARG_NUMBER:
        fprintf(out, "%" PRIu64, value);
        break;
    case ARG_PID:
        fprintf(out, "%d", (int)value);
        break;
    case ARG_MODE:
        print_mode(out, (uint32_t)value);
        break;
    case ARG_MODE_OUT:
        print_mode_out(out, call);
        break;
    case ARG_MASK:
    case ARG_MASK_OUT:
        if (kind == ARG_MASK_OUT && call->result < 0)
            print_pointer(out, value);
        else
            print_mask(out, value, &call->masks[0], call->args[index + 1]);
        break;
    case ARG_OLD_NODES:
    case ARG_NEW_NODES:
        print_mask(out, value, &call->masks[kind == ARG_NEW_NODES], call->args[1]);
        break;
    case ARG_TARGETS:
        print_targets(out, call);
        break;
    case ARG_MOVE_FLAGS:
        print_flags(out, (uint32_t)value, move_flags);
        break;
    case ARG_QUERY_FLAGS:
        print_flags(out, value, query_flags);
        break;
    case ARG_NO_FLAGS:
        print_flags(out, value, no_flags);
        break;
    default:
        print_pointer(out, value);
    }
}

char *call_arguments_text(const struct call_event *call)
{
    /* Two masks and some short words. */
    char text[2 * NODEMASK_TEXT_MAX + 512] = "";
    FILE *out = fmemopen(text, sizeof(text), "w");

    if (!out)
        return xstrdup("...");
    for (size_t i = 0; signatures[call->call][i] != ARG_END; i++) {
        fputs(i ? ", " : "", out);
        print_argument(out, call, i);
    }
    fclose(out);
    return xstrdup(text);
}
