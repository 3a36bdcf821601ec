/* Run by the loader, which traces itself for a moment to see that the hooks work. */
#include "lib/spaces.h"

SEC("raw_tp")
int begin_self_test(void *ctx UNUSED)
{
    return add_space(current_mm(), 0, false, 0);
}

SEC("raw_tp")
int end_self_test(void *ctx UNUSED)
{
    remove_space(current_mm());
    bpf_task_storage_delete(&tasks, bpf_get_current_task_btf());
    return 0;
}
