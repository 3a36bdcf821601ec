#include "capture/bpf_trials.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/perf_kprobe.h"
#include "host/kernel_btf.h"
#include "util/memory.h"

#define CHECK_STILL_WORKS "'numatrace check' still audits resident pages here"
#define NO_SUCH_FUNCTION "numatrace_no_such_function"

#define MOVE(to, value)                                                      \
    {                                                                        \
        .code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = (to), .imm = (value) \
    }
#define RETURN_ZERO                \
    MOVE(BPF_REG_0, 0),            \
    {                              \
        .code = BPF_JMP | BPF_EXIT \
    }

static const struct bpf_insn nothing[] = {RETURN_ZERO};

static int load(enum bpf_prog_type type, enum bpf_attach_type attach_type, const char *function,
                const struct bpf_insn *code, size_t length)
{
    LIBBPF_OPTS(bpf_prog_load_opts, options, .expected_attach_type = attach_type,
                .attach_btf_id = function ? (uint32_t)kernel_function_id(function) : 0);

    return bpf_prog_load(type, "numatrace_trial", "Dual BSD/GPL", code, length, &options);
}

/* Closes the descriptor if it is one. */
static bool succeeded(int fd)
{
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

/* Lockdown hides the helper, so its only sign is a program that does not load. */
static bool is_locked_down(void)
{
    static const struct bpf_insn read_nothing[] = {
        {.code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = BPF_REG_1, .src_reg = BPF_REG_10},
        {.code = BPF_ALU64 | BPF_ADD, .dst_reg = BPF_REG_1, .imm = -8},
        MOVE(BPF_REG_2, 8),
        MOVE(BPF_REG_3, 0),
        {.code = BPF_JMP | BPF_CALL, .imm = BPF_FUNC_probe_read_kernel},
        RETURN_ZERO,
    };

    return !succeeded(load(BPF_PROG_TYPE_RAW_TRACEPOINT, 0, NULL, read_nothing,
                           ARRAY_SIZE(read_nothing))) &&
           succeeded(load(BPF_PROG_TYPE_RAW_TRACEPOINT, 0, NULL, nothing, ARRAY_SIZE(nothing)));
}

int trial_requirements(struct failure *failure)
{
    static const struct {
        const char *structure;
        const char *member;
        const char *lack;
        const char *remedy;
    } needs[] = {
        {"task_struct", "bpf_storage", "BPF task storage", "Linux 6.1 or later"},
        {"mm_struct", "mm_mt", "the maple tree of mappings", "Linux 6.1 or later"},
        {"task_struct", "mems_allowed", "cpusets", "a kernel built with CONFIG_CPUSETS"},
        {"task_struct", "bpf_ctx", "BPF tracing", "a kernel built with CONFIG_BPF_EVENTS"},
    };

    if (!kernel_btf_is_readable())
        return fail(failure, "this kernel offers no BTF at " KERNEL_BTF_PATH
                             "; boot one built with CONFIG_DEBUG_INFO_BTF. " CHECK_STILL_WORKS);
    for (size_t i = 0; i < ARRAY_SIZE(needs); i++)
        if (!kernel_has_member(needs[i].structure, needs[i].member))
            return fail(failure,
                        "this kernel lacks %s, which tracing needs; boot %s. " CHECK_STILL_WORKS,
                        needs[i].lack, needs[i].remedy);
    if (is_locked_down())
        return fail(failure,
                    "this kernel is locked down for confidentiality, which keeps BPF from "
                    "reading its memory; boot it with lockdown=integrity. " CHECK_STILL_WORKS);
    return 0;
}

/* These two return a link, or -1 with errno set. */
static int attach_at_entry(const char *function, const struct bpf_insn *code, size_t length)
{
    int program = load(BPF_PROG_TYPE_TRACING, BPF_TRACE_FENTRY, function, code, length);
    int link = program < 0 ? -1 : bpf_raw_tracepoint_open(NULL, program);
    int error = errno;

    succeeded(program);
    errno = error;
    return link;
}

static int watch_for_call(const char *function, int map)
{
    const struct bpf_insn set_word[] = {
        {.code = BPF_LD | BPF_DW,
         .dst_reg = BPF_REG_1,
         .src_reg = BPF_PSEUDO_MAP_VALUE,
         .imm = map},
        {0},
        {.code = BPF_ST | BPF_MEM | BPF_DW, .dst_reg = BPF_REG_1, .imm = 1},
        RETURN_ZERO,
    };

    return attach_at_entry(function, set_word, ARRAY_SIZE(set_word));
}

/*
 * Most kernels choose how to preempt when they boot, and no file that everybody can read says what
 * they chose. But only one that does not preempt stops to offer its CPU while it fills a mapping.
 */
int trial_fentry(bool *preempts, struct failure *failure)
{
    bool may_offer = kernel_function_id("__cond_resched");
    int map = bpf_map_create(BPF_MAP_TYPE_ARRAY, NULL, sizeof(uint32_t), sizeof(uint64_t), 1, NULL);
    int link = map < 0 ? -1 : watch_for_call(may_offer ? "__cond_resched" : "mpol_rebind_mm", map);
    int error = errno;
    uint64_t offered = false;
    uint32_t first = 0;

    if (link >= 0 && may_offer) {
        void *page = mmap(NULL, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

        if (page != MAP_FAILED)
            munmap(page, 1);
        bpf_map_lookup_elem(map, &first, &offered);
    }
    succeeded(map);
    *preempts = !offered;
    if (!succeeded(link))
        return fail(failure, "this kernel refuses fentry programs (%s); pass --hooks tracepoint",
                    strerror(error));
    return 0;
}

bool trial_function(const struct hook_description *hook)
{
    return succeeded(attach_at_entry(hook->target, nothing, ARRAY_SIZE(nothing)));
}

/* Asked for a function that does not exist, a kernel that has the means says just that. */
enum kprobe_method trial_kprobes(void)
{
    const char *function = NO_SUCH_FUNCTION;
    LIBBPF_OPTS(bpf_link_create_opts, options, .kprobe_multi = {.syms = &function, .cnt = 1});
    int program =
        load(BPF_PROG_TYPE_KPROBE, BPF_TRACE_KPROBE_MULTI, NULL, nothing, ARRAY_SIZE(nothing));

    if (program < 0)
        return KPROBES_NONE;
    bool has_links =
        succeeded(bpf_link_create(program, 0, BPF_TRACE_KPROBE_MULTI, &options)) || errno == ESRCH;

    close(program);
    if (has_links)
        return KPROBES_BY_MULTI_LINK;
    return succeeded(perf_kprobe_open(function, false)) || errno == ENOENT ? KPROBES_BY_PERF_EVENT
                                                                           : KPROBES_NONE;
}
