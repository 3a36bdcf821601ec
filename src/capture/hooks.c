#include "capture/hooks.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "capture/kernel_btf.h"
#include "util/memory.h"

#if defined(__aarch64__)
#define SYSCALL(name) "__arm64_sys_" name
#else
#define SYSCALL(name) "__x64_sys_" name
#endif

#define VMA "vm_area_struct"
#define NEW_PAGE "page," VMA ",int"
#define HUGETLB "hugetlb_init"
#define THP "khugepaged"
#define USERFAULT "handle_userfault"

/* A kernel function, and the program that fits its parameters. */
struct target {
    const char *program;
    const char *function;
    const char *parameters;
};

/* One fact. The first target that the kernel has is used. */
struct hook {
    /* If the kernel lacks this function it lacks the feature, and there is nothing to miss. */
    const char *feature;
    struct target targets[2];
};

static const struct hook fentry_hooks[] = {
    {NULL,
     {{"fn_new_anonymous", "folio_add_new_anon_rmap", NEW_PAGE},
      {"fn_new_anonymous", "page_add_new_anon_rmap", NEW_PAGE}}},
    {NULL,
     {{"fn_anonymous_range", "folio_add_anon_rmap_ptes", "page,page,int," VMA ",int"},
      {"fn_anonymous_page", "page_add_anon_rmap", NEW_PAGE}}},
    {NULL,
     {{"fn_file_range", "set_pte_range", "vm_fault,page,page,int,int"},
      {"fn_file_page", "do_set_pte", "vm_fault,page,int"}}},
    {THP, {{"fn_file_huge_page", "do_set_pmd", "vm_fault,page"}}},
    {HUGETLB,
     {{"fn_new_hugetlb", "hugetlb_add_new_anon_rmap", NEW_PAGE},
      {"fn_new_hugetlb", "hugepage_add_new_anon_rmap", NEW_PAGE}}},
    {HUGETLB, {{"fn_hugetlb_fault", "hugetlb_fault", "mm_struct," VMA ",int"}}},
    {HUGETLB, {{"fn_discard_hugetlb", "__unmap_hugepage_range", "*," VMA ",int,int"}}},
    {NULL, {{"fn_shmem_page", "shmem_add_to_page_cache", "page,address_space,int,*"}}},
    {"shmem_writepage", {{"fn_shmem_swap_begin", "shmem_writepage", "page"}}},
    {"shmem_writepage", {{"fn_shmem_swap_end", "shmem_writepage", "page"}}},
    {USERFAULT,
     {{"fn_userfault_copy", "mfill_atomic_copy", "*,int"},
      {"fn_userfault_copy", "mcopy_atomic", "*,int"}}},
    {USERFAULT,
     {{"fn_userfault_zero", "mfill_atomic_zeropage", "*,int"},
      {"fn_userfault_zero", "mfill_zeropage", "*,int"}}},
    {USERFAULT,
     {{"fn_userfault_continue", "mfill_atomic_continue", "*,int"},
      {"fn_userfault_continue", "mcopy_continue", "*,int"}}},
    {"move_pages", {{"fn_userfault_move", "move_pages", "userfaultfd_ctx,int,int"}}},
    {"migrate_pages", {{"fn_page_moved", "remove_migration_pte", NEW_PAGE}}},
    {"migrate_pages", {{"fn_object_page_moved", "folio_migrate_flags", "page,page"}}},
    {NULL, {{"fn_page_reclaimed", "try_to_unmap_one", NEW_PAGE}}},
    {THP, {{"fn_collapse_begin", "collapse_huge_page", "mm_struct"}}},
    {THP, {{"fn_collapse_end", "collapse_huge_page", "mm_struct"}}},
    {THP, {{"fn_object_collapse_begin", "collapse_file", "mm_struct"}}},
    {THP, {{"fn_object_collapsed", "collapse_file", "mm_struct,int,file,int"}}},
    {"ksm_madvise", {{"fn_ksm_merged", "try_to_merge_one_page", VMA ",page,page"}}},
    {NULL, {{"fn_unmap", "unmap_vmas", "*,*," VMA ",int,int"}}},
    {NULL, {{"fn_discard", "unmap_page_range", "*," VMA ",int,int,zap_details"}}},
#if defined(__aarch64__)
    /* do_mmap() has nine parameters, and a hook here can have eight. */
    {NULL, {{"fn_mmap", "mmap_region", "file,int,int"}}},
#else
    /* A kernel with do_mmap()'s shorter form cannot hook a function of over six parameters. */
    {NULL,
     {{"fn_mmap", "do_mmap", "file,int,int,int,int,int,int"},
      {"fn_mmap", "mmap_region", "file,int,int"}}},
#endif
    {NULL, {{"fn_mapping_copied", "copy_vma", "*,int,int,int"}}},
    {NULL, {{"fn_mremap", SYSCALL("mremap"), ""}}},
    {NULL, {{"fn_mbind_begin", SYSCALL("mbind"), ""}}},
    {NULL, {{"fn_mbind", SYSCALL("mbind"), ""}}},
    {NULL, {{"fn_set_mempolicy", SYSCALL("set_mempolicy"), ""}}},
    {NULL, {{"fn_get_mempolicy", SYSCALL("get_mempolicy"), ""}}},
    {NULL, {{"fn_home_node_begin", SYSCALL("set_mempolicy_home_node"), ""}}},
    {NULL, {{"fn_home_node", SYSCALL("set_mempolicy_home_node"), ""}}},
    {"migrate_pages", {{"fn_move_pages", SYSCALL("move_pages"), ""}}},
    {"migrate_pages", {{"fn_migrate_pages", SYSCALL("migrate_pages"), ""}}},
    {"prctl_set_seccomp", {{"fn_seccomp", "__secure_computing", ""}}},
    {NULL, {{"fn_object_policy_set", "mpol_set_shared_policy", "*," VMA}}},
    {"cpuset_init", {{"fn_task_rebound", "mpol_rebind_task", "task_struct,*"}}},
    {"cpuset_init", {{"fn_space_rebound", "mpol_rebind_mm", "mm_struct,*"}}},
    {NULL, {{"fn_oom_kill", "oom_kill_process", "oom_control"}}},
};

/* Only some architectures and configurations have these; walks stand in for the first. */
static const char *const optional_tracepoints[] = {
    "page_fault_user",
    "remove_migration_pte",
    "mm_migrate_pages_start",
    "mm_migrate_pages",
};

static const struct target *target_of(const struct hook *hook)
{
    for (size_t i = 0; i < ARRAY_SIZE(hook->targets) && hook->targets[i].program; i++)
        if (kernel_function_takes(hook->targets[i].function, hook->targets[i].parameters))
            return &hook->targets[i];
    return NULL;
}

/* Returns an errno. */
static int attach_empty_program(const char *function)
{
    static const struct bpf_insn code[] = {
        {.code = BPF_ALU64 | BPF_MOV | BPF_K},
        {.code = BPF_JMP | BPF_EXIT},
    };
    LIBBPF_OPTS(bpf_prog_load_opts, options, .expected_attach_type = BPF_TRACE_FENTRY,
                .attach_btf_id = (uint32_t)kernel_function_id(function));
    int program = bpf_prog_load(BPF_PROG_TYPE_TRACING, "numatrace_probe", "Dual BSD/GPL", code,
                                ARRAY_SIZE(code), &options);

    if (program < 0)
        return errno;
    int link = bpf_raw_tracepoint_open(NULL, program);
    int error = link < 0 ? errno : 0;

    if (link >= 0)
        close(link);
    close(program);
    return error;
}

int hooks_probe_fentry(struct failure *failure)
{
    int error = attach_empty_program(SYSCALL("mbind"));

    if (error)
        return fail(failure, "this kernel refuses fentry programs (%s); pass --hooks tracepoint",
                    strerror(error));
    for (size_t i = 0; i < ARRAY_SIZE(fentry_hooks); i++) {
        const struct hook *hook = &fentry_hooks[i];

        if (!target_of(hook) && (!hook->feature || kernel_function_id(hook->feature)))
            return fail(failure,
                        "this kernel has no %s() in a form that the fentry hooks know; "
                        "pass --hooks tracepoint",
                        hook->targets[0].function);
    }
    return 0;
}

static bool is_optional(const char *tracepoint)
{
    for (size_t i = 0; i < ARRAY_SIZE(optional_tracepoints); i++)
        if (!strcmp(tracepoint, optional_tracepoints[i]))
            return true;
    return false;
}

static int select_tracepoints(struct bpf_object *object, enum hook_set set,
                              const struct settings *settings, struct failure *failure)
{
    struct bpf_program *program;

    bpf_object__for_each_program(program, object)
    {
        const char *name = bpf_program__name(program);
        const char *slash = strchr(bpf_program__section_name(program), '/');
        bool wanted = strncmp(name, "fn_", 3) != 0 &&
                      (strncmp(name, "tp_", 3) != 0 || set == HOOKS_TRACEPOINT);

        if (!strcmp(name, "on_cgroup_change"))
            wanted = settings->cgroup_id;
        if (!strcmp(name, "census"))
            slash = NULL;
        if (wanted && slash && !kernel_has_tracepoint(slash + 1)) {
            if (!is_optional(slash + 1))
                return fail(failure,
                            "this kernel has no tracepoint %s; numatrace needs Linux 6.1 or later "
                            "with CONFIG_BPF_EVENTS",
                            slash + 1);
            wanted = false;
        }
        bpf_program__set_autoload(program, wanted);
    }
    return 0;
}

int hooks_select(struct bpf_object *object, enum hook_set set, struct settings *settings,
                 struct failure *failure)
{
    settings->tracepoints_only = set == HOOKS_TRACEPOINT;
    settings->hugetlb_indexed_by_huge_page = kernel_function_id("hugetlb_basepage_index") != 0;
    settings->userfault_takes_mm = !kernel_function_takes("mfill_atomic_copy", "userfaultfd_ctx");
    if (select_tracepoints(object, set, settings, failure))
        return -1;
    for (size_t i = 0; set == HOOKS_FENTRY && i < ARRAY_SIZE(fentry_hooks); i++) {
        const struct target *target = target_of(&fentry_hooks[i]);

        if (!target)
            continue;
        struct bpf_program *program = bpf_object__find_program_by_name(object, target->program);

        bpf_program__set_autoload(program, true);
        if (bpf_program__set_attach_target(program, 0, target->function))
            return fail(failure, "cannot aim a hook at %s(); pass --hooks tracepoint",
                        target->function);
    }
    return 0;
}
