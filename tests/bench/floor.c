/* floor COMMAND...: runs a command with an empty fentry program where numatrace sees new pages. */
#include <bpf/bpf.h>
#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include "host/kernel_btf.h"

int main(int argc, char **argv)
{
    static const struct bpf_insn code[] = {
        {.code = BPF_ALU64 | BPF_MOV | BPF_K},
        {.code = BPF_JMP | BPF_EXIT},
    };
    int function = kernel_function_id("folio_add_new_anon_rmap");
    LIBBPF_OPTS(bpf_prog_load_opts, options, .expected_attach_type = BPF_TRACE_FENTRY,
                .attach_btf_id =
                    (__u32)(function ? function : kernel_function_id("page_add_new_anon_rmap")));

    if (argc < 2)
        errx(2, "usage: floor COMMAND...");
    int program = bpf_prog_load(BPF_PROG_TYPE_TRACING, "floor", "Dual BSD/GPL", code, 2, &options);
    int link = program < 0 ? -1 : bpf_raw_tracepoint_open(NULL, program);

    /* The command keeps the link open. */
    if (link < 0 || fcntl(link, F_SETFD, 0))
        err(1, "cannot attach");
    execvp(argv[1], argv + 1);
    err(127, "%s", argv[1]);
}
