/* The fentry set: the policy system calls. Their arguments are read from the user's registers. */
#include "lib/calls.h"
#include "lib/hook.h"

INLINE int range_call_begins(void)
{
    struct task_state *self = enter_own_space();

    if (self)
        begin_range_call(self);
    return 0;
}

INLINE int call_ends(enum policy_call call, __s64 result, __u32 flags)
{
    struct task_state *self = enter_own_space();

    if (self)
        end_call(self, call, result, flags);
    return 0;
}

ON_ENTRY(mbind_begins, POINT_MBIND_BEGIN, SYSCALL("mbind"))
{
    return range_call_begins();
}

ON_RETURN(mbind_ends, POINT_MBIND, SYSCALL("mbind"), caller_may_be_traced())
{
    return call_ends(CALL_MBIND, returned(hook), 0);
}

ON_ENTRY(home_node_begins, POINT_HOME_NODE_BEGIN, SYSCALL("set_mempolicy_home_node"))
{
    return range_call_begins();
}

ON_RETURN(home_node_ends, POINT_HOME_NODE, SYSCALL("set_mempolicy_home_node"),
          caller_may_be_traced())
{
    return call_ends(CALL_HOME_NODE, returned(hook), 0);
}

ON_RETURN(set_mempolicy_ends, POINT_SET_MEMPOLICY, SYSCALL("set_mempolicy"), caller_may_be_traced())
{
    return call_ends(CALL_SET_MEMPOLICY, returned(hook), 0);
}

ON_RETURN(get_mempolicy_ends, POINT_GET_MEMPOLICY, SYSCALL("get_mempolicy"), caller_may_be_traced())
{
    return call_ends(CALL_GET_MEMPOLICY, returned(hook), 0);
}

ON_RETURN(move_pages_ends, POINT_MOVE_PAGES, SYSCALL("move_pages"), caller_may_be_traced())
{
    return call_ends(CALL_MOVE_PAGES, returned(hook), 0);
}

ON_RETURN(migrate_pages_ends, POINT_MIGRATE_PAGES, SYSCALL("migrate_pages"), caller_may_be_traced())
{
    return call_ends(CALL_MIGRATE_PAGES, returned(hook), 0);
}

INLINE int call_refused(void)
{
    enum policy_call call = policy_call_of(syscall_number());

    return call == CALL_END ? 0 : call_ends(call, syscall_result(), CALL_DENIED);
}

/* 7.3 and later */
ON_RETURN(seccomp_permits, POINT_SECCOMP, "__seccomp_permit_syscall", caller_may_be_traced())
{
    return (__u8)returned(hook) ? 0 : call_refused();
}

/* Before 7.3 */
ON_RETURN(seccomp_checked, POINT_SECCOMP, "__secure_computing", caller_may_be_traced())
{
    return (int)returned(hook) ? call_refused() : 0;
}
