/* Run by the loader on a page of its own, to learn the kernel's layout and to prove it. */
#include "compat.h"

struct kernel_layout layout;
struct calibration calibration;

#include "page_table.h"

char LICENSE[] SEC("license") = "Dual BSD/GPL";

SEC("raw_tp")
int inspect_caller(void *ctx UNUSED)
{
    __u64 task = bpf_get_current_task();
    __u64 pid = READ_POINTER(task_struct, task, thread_pid);
    __u64 files = READ_POINTER(task_struct, task, files, fdt, fd);
    __u64 pipe = READ_POINTER(file, read_word(files + calibration.pipe_fd * 8), private_data);

    layout.pid_level = READ(pid, pid, level);
    layout.pid_namespace = READ_POINTER(
        upid, MEMBER(pid, pid, numbers) + (__u64)layout.pid_level * bpf_core_type_size(struct upid),
        ns);
    calibration.top_table = READ_POINTER(task_struct, task, mm, pgd);
    calibration.page = READ_POINTER(pipe_inode_info, pipe, bufs, page);
    calibration.page_flags = page_flags(calibration.page);
    calibration.page_struct_size = bpf_core_type_size(struct page);
    return MEMBER_OFFSET(page, mapping) == 3 * sizeof(__u64);
}

SEC("raw_tp")
int try_layout(void *ctx UNUSED)
{
    struct page_lookup lookup = {.top_table = calibration.top_table};

    look_up_address(&lookup, calibration.address);
    if (lookup.state != ENTRY_PRESENT)
        return false;
    calibration.frame = lookup.frame;
    calibration.first_word = read_word(layout.direct_map + (lookup.frame << layout.page_shift));
    return true;
}
