/* Run by the loader on memory of its own, to learn the kernel's layout and to prove it. */
#include "lib/compat.h"

struct kernel_layout layout;
struct calibration calibration;

#include "lib/page_table.h"

char LICENSE[] SEC("license") = "Dual BSD/GPL";

static long note_mapping(struct task_struct *task UNUSED, struct vm_area_struct *vma,
                         __u64 *mapping)
{
    *mapping = READ_POINTER(vm_area_struct, as_number(vma), vm_file, f_mapping);
    return 0;
}

/* Returns whether the page's words are where read_page() takes them to be. */
SEC("raw_tp")
int inspect_caller(void *ctx UNUSED)
{
    __u64 task = bpf_get_current_task();
    __u64 pid = READ_POINTER(task_struct, task, thread_pid);
    __u64 mapping = first_value(0);
    struct page_facts facts = {};

    layout.pid_level = READ(pid, pid, level);
    layout.pid_namespace = READ_POINTER(
        upid, MEMBER(pid, pid, numbers) + (__u64)layout.pid_level * bpf_core_type_size(struct upid),
        ns);
    calibration.top_table = READ_POINTER(task_struct, task, mm, pgd);
    bpf_find_vma(bpf_get_current_task_btf(), calibration.address, note_mapping, &mapping, 0);
    calibration.page = cached_folio(mapping, 0);
    calibration.page_flags = page_flags(calibration.page);
    calibration.page_struct_size = bpf_core_type_size(struct page);
    read_page(&facts, calibration.page);
    return mapping && facts.mapping == mapping && !facts.flags;
}

SEC("raw_tp")
int try_layout(void *ctx UNUSED)
{
    struct page_lookup lookup = {.top_table = calibration.top_table};

    look_up_address(&lookup, calibration.address);
    if (lookup.state != ENTRY_PRESENT)
        return false;
    calibration.frame = lookup.frame;
    calibration.first_word = read_word(layout.direct_map + (lookup.frame << page_shift()));
    return true;
}

/* Returns whether the second page of the pipe's list leads to a head that covers it. */
SEC("raw_tp")
int check_tail_page(void *ctx UNUSED)
{
    __u64 pipe = READ_POINTER(file, file_of_descriptor(calibration.pipe_fd), private_data);
    __u64 list = READ_POINTER(pipe_inode_info, pipe, bufs);
    /* The top byte of a pointer may be a tag. */
    __u64 frame = (((list | 0xffULL << 56) - layout.direct_map) >> page_shift()) + 1;
    __u64 tail = page_of_frame(frame);
    __u64 head = folio_of(tail, read_word(tail + sizeof(__u64)));
    __u32 order = folio_order(head, page_flags(head));

    return head != tail && head == page_of_frame(frame >> order << order);
}

SEC("raw_tp")
int find_huge_pool(void *ctx UNUSED)
{
    if (!kernel_has_hugetlb())
        return false;
    calibration.huge_pool = hstate_of(
        READ_POINTER(file, file_of_descriptor(calibration.hugetlb_fd), f_mapping, host, i_sb));
    return true;
}

/* A kernel that lets the program be preempted pins the task to its CPU instead. */
SEC("raw_tp/vm_unmapped_area")
int note_preemptibility(void *ctx UNUSED)
{
    __u64 task = bpf_get_current_task();

    if (HAS_MEMBER(task_struct, migration_disabled) &&
        READ_POINTER(task_struct, task, mm, pgd) == calibration.top_table)
        calibration.tracepoints_are_preemptible = READ(task_struct, task, migration_disabled);
    return 0;
}
