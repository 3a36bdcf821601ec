#include "capture/bpf_errors.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int print_message(enum libbpf_print_level level, const char *format, va_list arguments)
{
    return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, arguments);
}

void route_libbpf_messages(void)
{
    libbpf_set_print(getenv("NUMATRACE_DEBUG") ? print_message : NULL);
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
