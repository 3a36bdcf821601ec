/* Which hooks are chosen, from the real table and the BTF of 6.12, edited to be other kernels'. */
#include <bpf/btf.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "capture/links.h"
#include "control.h"
#include "host/kernel_btf.h"
#include "trace.skel.h"
#include "util/small_file.h"

#include <cmocka.h>

#if defined(__aarch64__)
#define SYSCALL_PREFIX "__arm64_sys_"
#else
#define SYSCALL_PREFIX "__x64_sys_"
#endif

#define EDITS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define NO_EDITS ((const char *const[]){NULL})
#define ALL_FEATURES ((1U << FEATURE_END) - 1)
#define TEST(name) static void name(void **state __attribute__((unused)))

/* A line replaces the one with its name, and a name alone removes it. */
#define USERFAULT_BEFORE_6_9                                                                      \
    "mfill_atomic_copy mm_struct int int int * int", "mfill_atomic_zeropage mm_struct int int *", \
        "mfill_atomic_continue mm_struct int int * int"

static struct trace_bpf *skeleton;
static struct hook_table table;
static struct hook_plan plan;
static struct failure failure;

static int parameter_type(struct btf *btf, const char *word)
{
    if (!strcmp(word, "int"))
        return btf__add_int(btf, "long", sizeof(long), 0);
    return btf__add_ptr(btf, strcmp(word, "*") ? btf__add_struct(btf, word, 0) : 0);
}

static void add_prototype(struct btf *btf, const char *line)
{
    char *words = xstrdup(line), *rest = words, *name = strsep(&rest, " ");
    int types[12], count = 0;
    char full_name[64];

    for (const char *word; (word = strsep(&rest, " "));)
        types[count++] = parameter_type(btf, word);
    int prototype = btf__add_func_proto(btf, 0);

    for (int i = 0; i < count; i++)
        btf__add_func_param(btf, "parameter", types[i]);
    bool is_call = !strncmp(name, "SYSCALL_", strlen("SYSCALL_"));

    snprintf(full_name, sizeof(full_name), "%s%s", is_call ? SYSCALL_PREFIX : "",
             is_call ? name + strlen("SYSCALL_") : name);
    if (!strncmp(name, "btf_trace_", strlen("btf_trace_")))
        btf__add_typedef(btf, name, btf__add_ptr(btf, prototype));
    else
        btf__add_func(btf, full_name, BTF_FUNC_GLOBAL, prototype);
    free(words);
}

static bool is_edited(const char *line, const char *const *edits)
{
    size_t length = strcspn(line, " ");

    while (*edits && (strcspn(*edits, " ") != length || strncmp(*edits, line, length) != 0))
        edits++;
    return *edits;
}

static int plan_for(const char *const *edits, struct hook_request request)
{
    char *text = read_small_file("tests/unit/prototypes-6.12.txt");
    struct btf *btf = btf__new_empty();

    assert_non_null(text);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        if (*line != '#' && !is_edited(line, edits))
            add_prototype(btf, line);
    for (; *edits; edits++)
        if (strchr(*edits, ' '))
            add_prototype(btf, *edits);
    free(text);
    kernel_btf_adopt(btf);
    return hooks_plan(table, &request, &plan, &failure);
}

static const struct hook_request fentry = {.set = HOOKS_FENTRY, .features = ALL_FEATURES};

static void expect_whole_set(const char *const *edits, struct hook_request request)
{
    assert_int_equal(plan_for(edits, request), 0);
    assert_int_equal(plan.unhooked, 0);
    assert_false(plan.rereads);
}

static void expect_program(enum hook_point point, const char *program)
{
    assert_string_equal(plan.hooks[point] ? plan.hooks[point]->program : "none", program);
}

TEST(every_point_has_a_use_and_a_hook_with_its_programs)
{
    for (enum hook_point point = POINT_NONE + 1; point < POINT_END; point++) {
        size_t hooks = 0;

        for (const struct hook_description *hook = table.hooks; hook < table.hooks + table.count;
             hook++) {
            if (hook->point != point)
                continue;
            hooks++;
            /* C drops the NUL of a string that just fits. */
            assert_true(memchr(hook->program, 0, sizeof(hook->program)) &&
                        memchr(hook->target, 0, sizeof(hook->target)) &&
                        memchr(hook->parameters, 0, sizeof(hook->parameters)));
            assert_non_null(bpf_object__find_program_by_name(skeleton->obj, hook->program));
        }
        assert_true(hooks && hook_points[point].uses);
    }
}

TEST(linux_6_12_has_every_hook)
{
    expect_whole_set(NO_EDITS, fentry);
    expect_program(POINT_USERFAULT_MOVE, "moved_in_context");
    expect_program(POINT_SHMEM_SWAP_END, "writepage_ends");
    expect_program(POINT_COLLAPSE_BEGIN, "collapse_begins");
    expect_program(POINT_SYSCALL_ENTRY, "none");
    expect_whole_set(NO_EDITS,
                     (struct hook_request){.set = HOOKS_TRACEPOINT, .features = ALL_FEATURES});
    expect_program(POINT_KERNEL_FAULT, "on_fault");
    expect_program(POINT_NEW_ANONYMOUS, "none");
}

TEST(linux_6_8_passes_userfaultfd_its_address_space)
{
    expect_whole_set(
        EDITS(USERFAULT_BEFORE_6_9, "move_pages userfaultfd_ctx mm_struct int int int int"),
        fentry);
    expect_program(POINT_USERFAULT_MOVE, "moved_in_space");
    expect_program(POINT_USERFAULT_COPY, "copied_in_space");
    expect_program(POINT_USERFAULT_ZERO, "zeroed_in_space");
}

TEST(linux_6_6_is_half_way_to_folios)
{
    struct hook_request request = fentry;

    request.features &= ~(1U << FEATURE_USERFAULT_MOVE);
    expect_whole_set(EDITS(USERFAULT_BEFORE_6_9, "move_pages", "folio_add_anon_rmap_ptes",
                           "hugetlb_add_new_anon_rmap",
                           "folio_add_new_anon_rmap folio vm_area_struct int",
                           "page_add_new_anon_rmap page vm_area_struct int",
                           "page_add_anon_rmap page vm_area_struct int int",
                           "hugepage_add_new_anon_rmap folio vm_area_struct int"),
                     request);
    /* The page's function is a wrapper there, and many callers pass it by. */
    expect_program(POINT_NEW_ANONYMOUS, "new_anonymous_folio");
    expect_program(POINT_OLD_ANONYMOUS, "old_anonymous_page");
    expect_program(POINT_NEW_HUGETLB, "new_hugetlb_page");
    expect_program(POINT_FILE_PAGES, "file_pages");
}

TEST(a_renamed_function_costs_its_one_fact)
{
    assert_int_equal(plan_for(EDITS("shmem_writepage", "shmem_evict folio"), fentry), 0);
    assert_int_equal(plan.unhooked, FACT_SHMEM_SWAP_OUT);
    assert_string_equal(plan.misfits[POINT_SHMEM_SWAP_BEGIN], "shmem_writeout");
    assert_true(plan.rereads);
    expect_program(POINT_SYSCALL_ENTRY, "on_syscall_entry");
    expect_program(POINT_SYSCALL_EXIT, "none");
    expect_program(POINT_PAGE_RECLAIMED, "page_reclaimed");
}

TEST(changed_parameters_are_as_bad_as_a_new_name)
{
    assert_int_equal(plan_for(EDITS("oom_kill_process int oom_control"), fentry), 0);
    assert_int_equal(plan.unhooked, FACT_OOM_KILL);
    assert_false(plan.rereads);
    assert_int_equal(plan_for(EDITS("btf_trace_mm_migrate_pages * migration_stats"), fentry), 0);
    assert_int_equal(plan.unhooked, FACT_MIGRATION_REASON);
    /* Without the end, every migration would seem to last for ever. */
    expect_program(POINT_MIGRATION_START, "none");
}

TEST(a_kernel_without_the_feature_has_nothing_to_miss)
{
    struct hook_request request = fentry;

    request.features &= ~(1U << FEATURE_KSM);
    expect_whole_set(EDITS("try_to_merge_one_page"), request);
}

TEST(an_essential_function_is_named)
{
    assert_int_equal(plan_for(EDITS("unmap_vmas mmu_gather vma_list"), fentry), -1);
    assert_non_null(strstr(failure.text, "no unmap_vmas()"));
    assert_int_equal(plan_for(EDITS("btf_trace_exit_mmap"), fentry), -1);
    assert_non_null(strstr(failure.text, "no tracepoint exit_mmap"));
}

static bool refuse_two_functions(const struct hook_description *hook)
{
    return strcmp(hook->target, "do_mmap") != 0 && strcmp(hook->target, "try_to_unmap_one") != 0;
}

TEST(a_function_that_refuses_its_hook_counts_as_missing)
{
    struct hook_request request = fentry;

    request.can_attach = refuse_two_functions;
    assert_int_equal(plan_for(NO_EDITS, request), 0);
    assert_int_equal(plan.unhooked, FACT_RECLAIM);
    expect_program(POINT_MMAP, "region_mapped");
}

TEST(only_hooks_that_can_be_preempted_become_kprobes)
{
    struct hook_request request = fentry;

    request.has_kprobes = true;
    expect_whole_set(NO_EDITS, request);
    assert_false(plan.as_kprobe[POINT_MBIND]);
    request.preemption.in_functions = true;
    expect_whole_set(NO_EDITS, request);
    assert_true(plan.as_kprobe[POINT_MBIND]);
    assert_false(plan.as_kprobe[POINT_NEW_ANONYMOUS] || plan.as_kprobe[POINT_FORK] ||
                 plan.skips_possible);
    request.preemption = (struct preemption){true, true, true};
    expect_whole_set(NO_EDITS, request);
    assert_true(plan.as_kprobe[POINT_NEW_ANONYMOUS] && plan.as_kprobe[POINT_FORK]);
    assert_false(plan.as_kprobe[POINT_TASK_REBOUND] || plan.as_kprobe[POINT_SECCOMP]);
    request.has_kprobes = false;
    expect_whole_set(NO_EDITS, request);
    assert_true(plan.skips_possible && !plan.as_kprobe[POINT_MBIND]);
}

static int open_table(void **state)
{
    (void)state;
    skeleton = trace_bpf__open();
    table = links_read_table(skeleton->obj);
    return 0;
}

static int close_table(void **state)
{
    (void)state;
    trace_bpf__destroy(skeleton);
    kernel_btf_release();
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_point_has_a_use_and_a_hook_with_its_programs),
        cmocka_unit_test(linux_6_12_has_every_hook),
        cmocka_unit_test(linux_6_8_passes_userfaultfd_its_address_space),
        cmocka_unit_test(linux_6_6_is_half_way_to_folios),
        cmocka_unit_test(a_renamed_function_costs_its_one_fact),
        cmocka_unit_test(changed_parameters_are_as_bad_as_a_new_name),
        cmocka_unit_test(a_kernel_without_the_feature_has_nothing_to_miss),
        cmocka_unit_test(an_essential_function_is_named),
        cmocka_unit_test(a_function_that_refuses_its_hook_counts_as_missing),
        cmocka_unit_test(only_hooks_that_can_be_preempted_become_kprobes),
    };

    return cmocka_run_group_tests(tests, open_table, close_table);
}
