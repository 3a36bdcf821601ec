#include "host/privilege.h"

#include <errno.h>
#include <linux/bpf.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/memory.h"

static bool holds(cap_t set, cap_value_t capability)
{
    cap_flag_value_t value;

    return set && cap_get_flag(set, capability, CAP_EFFECTIVE, &value) == 0 && value == CAP_SET;
}

bool privilege_has(cap_value_t capability)
{
    cap_t now = cap_get_proc();
    bool has = holds(now, capability);

    cap_free(now);
    return has;
}

bool privilege_allows_tracing(void)
{
    return privilege_has(CAP_SYS_ADMIN) || (privilege_has(CAP_BPF) && privilege_has(CAP_PERFMON));
}

static void keep(cap_t kept, cap_t now, cap_value_t capability)
{
    if (!holds(now, capability))
        return;
    cap_set_flag(kept, CAP_PERMITTED, 1, &capability, CAP_SET);
    cap_set_flag(kept, CAP_EFFECTIVE, 1, &capability, CAP_SET);
}

/* Some kernels refuse every bpf() call without it, even on descriptors that are already open. */
static bool open_maps_need_capability(cap_t now)
{
    union bpf_attr no_map = {.map_fd = (__u32)-1};
    cap_t muted = cap_dup(now);
    bool refused =
        !muted || cap_clear_flag(muted, CAP_EFFECTIVE) < 0 || cap_set_proc(muted) < 0 ||
        (syscall(SYS_bpf, BPF_MAP_LOOKUP_ELEM, &no_map, sizeof(no_map)) < 0 && errno == EPERM);

    cap_free(muted);
    return refused;
}

int privilege_drop(unsigned needs, struct failure *failure)
{
    static const struct {
        enum privilege_need need;
        cap_value_t capability;
    } uses[] = {
        {NEED_CALL_SITES, CAP_DAC_READ_SEARCH},
        {NEED_CALL_SITES, CAP_SYS_PTRACE},
        {NEED_SIGNALS, CAP_KILL},
        {NEED_OTHERS_DIRECTORY, CAP_DAC_OVERRIDE},
    };
    cap_t now = cap_get_proc(), kept = cap_init();

    for (size_t i = 0; i < ARRAY_SIZE(uses); i++)
        if (needs & uses[i].need)
            keep(kept, now, uses[i].capability);
    if (open_maps_need_capability(now))
        keep(kept, now, holds(now, CAP_BPF) ? CAP_BPF : CAP_SYS_ADMIN);
    /* Otherwise root would get everything back by running any program. */
    int result = prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ? -1 : cap_set_proc(kept);

    if (result < 0)
        fail(failure, "cannot give up privilege: %s; let numatrace call capset() and prctl()",
             strerror(errno));
    cap_free(now);
    cap_free(kept);
    return result;
}
