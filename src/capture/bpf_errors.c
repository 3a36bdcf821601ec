#include "capture/bpf_errors.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_debugging;
/* What a program needed and the kernel's BTF lacks, such as "struct dentry.d_u". */
static char missing_member[128];

static int take_message(enum libbpf_print_level level, const char *format, va_list arguments)
{
    char *message;

    if (level == LIBBPF_DEBUG || vasprintf(&message, format, arguments) < 0)
        return 0;
    const char *relocation = strstr(message, "failed to resolve CO-RE relocation");
    const char *member = relocation ? strstr(relocation, "] ") : NULL;

    if (member)
        snprintf(missing_member, sizeof(missing_member), "%.*s", (int)strcspn(member + 2, "(\n"),
                 member + 2);
    if (is_debugging)
        fputs(message, stderr);
    free(message);
    return 0;
}

void route_libbpf_messages(void)
{
    is_debugging = getenv("NUMATRACE_DEBUG");
    libbpf_set_print(take_message);
}

uint32_t run_bpf_program(const struct bpf_program *program, const void *context, size_t size)
{
    LIBBPF_OPTS(bpf_test_run_opts, options, .ctx_in = context, .ctx_size_in = (uint32_t)size);

    return bpf_prog_test_run_opts(bpf_program__fd(program), &options) == 0 ? options.retval : 0;
}

static bool has_capability(int capability)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

    return syscall(SYS_capget, &header, sets) == 0 &&
           sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

int check_bpf_privilege(struct failure *failure)
{
    if (has_capability(CAP_SYS_ADMIN) || (has_capability(CAP_BPF) && has_capability(CAP_PERFMON)))
        return 0;
    return fail(failure,
                "tracing needs privilege (CAP_BPF and CAP_PERFMON); run numatrace with sudo");
}

int explain_bpf_error(struct failure *failure, int error, const char *action)
{
    const char *remedy = "set NUMATRACE_DEBUG=1 to see the kernel's reason";

    if (*missing_member) {
        fail(failure,
             "cannot %s: this kernel has no %sas numatrace knows it; it needs a newer numatrace",
             action, missing_member);
        *missing_member = '\0';
        return -1;
    }
    if (error == EPERM)
        remedy = "run it as root on the host, outside any user namespace or seccomp filter";
    else if (error == ENOMEM)
        remedy = "pass a smaller --ring-size or free some memory";
    else if (error == EMFILE)
        remedy = "raise ulimit -n";
    else if (error == ENOSYS)
        remedy = "boot a kernel built with CONFIG_BPF_SYSCALL";
    return fail(failure, "cannot %s: %s; %s", action, strerror(error), remedy);
}
