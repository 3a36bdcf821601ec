/* What differs between x86-64 and arm64. */
#ifndef NUMATRACE_BPF_ARCHITECTURE_H
#define NUMATRACE_BPF_ARCHITECTURE_H

#include "compat.h"

INLINE struct pt_regs *user_registers(void)
{
    return (struct pt_regs *)bpf_task_pt_regs(bpf_get_current_task_btf());
}

enum {
    SYS_SET_MEMPOLICY_HOME_NODE = 450
};

#if defined(__TARGET_ARCH_x86)

enum {
    SYS_MMAP = 9,
    SYS_MUNMAP = 11,
    SYS_BRK = 12,
    SYS_MREMAP = 25,
    SYS_MADVISE = 28,
    SYS_SHMGET = 29,
    SYS_SHMAT = 30,
    SYS_EXECVE = 59,
    SYS_EXIT = 60,
    SYS_SHMDT = 67,
    SYS_MLOCK = 149,
    SYS_MLOCKALL = 151,
    SYS_EXIT_GROUP = 231,
    SYS_MBIND = 237,
    SYS_SET_MEMPOLICY = 238,
    SYS_GET_MEMPOLICY = 239,
    SYS_MIGRATE_PAGES = 256,
    SYS_MOVE_PAGES = 279,
    SYS_FALLOCATE = 285,
    SYS_EXECVEAT = 322,
    SYS_MLOCK2 = 325,
};

/* Constants make each look into a page table much shorter. */
#define FIXED_PAGE_SHIFT 12
#define TABLE_ENTRY_BITS 0x81
#define TABLE_ENTRY_VALUE 1

#define SYSCALL(name) "__x64_sys_" name
/* In a kprobe's registers. */
#define FUNCTION_ARGUMENTS(regs)                                   \
    {                                                              \
        regs->di, regs->si, regs->dx, regs->cx, regs->r8, regs->r9 \
    }

INLINE __u64 function_result(const struct pt_regs *regs)
{
    return regs->ax;
}

/* -1 for a 32-bit call, whose numbers mean something else. */
INLINE __s64 syscall_number(void)
{
    enum {
        TS_COMPAT = 2
    };

    if (bpf_get_current_task_btf()->thread_info.status & TS_COMPAT)
        return -1;
    return (__s32)user_registers()->orig_ax;
}

INLINE void read_syscall_arguments(__u64 args[6])
{
    struct pt_regs *regs = user_registers();

    args[0] = regs->di;
    args[1] = regs->si;
    args[2] = regs->dx;
    args[3] = regs->r10;
    args[4] = regs->r8;
    args[5] = regs->r9;
}

INLINE __s64 syscall_result(void)
{
    return (__s64)user_registers()->ax;
}

INLINE void read_frame(struct stack_event *stack)
{
    struct pt_regs *regs = user_registers();

    stack->pc = regs->ip;
    stack->sp = regs->sp;
    stack->fp = regs->bp;
    stack->lr = 0;
}

/* How many words ptrace() shows of the registers. Their order is part of the ABI. */
#define USER_REGISTER_COUNT 21

INLINE bool are_of_user_mode(const __u64 *registers)
{
    enum {
        CODE_SEGMENT = 17
    };

    return registers[CODE_SEGMENT] & 3;
}

INLINE __u64 user_pc(void)
{
    return user_registers()->ip;
}

/* Stores already become visible in order. */
INLINE void publish_stores(void)
{
    asm volatile("" ::: "memory");
}

#else

enum {
    SYS_FALLOCATE = 47,
    SYS_EXIT = 93,
    SYS_EXIT_GROUP = 94,
    SYS_SHMGET = 194,
    SYS_SHMAT = 196,
    SYS_SHMDT = 197,
    SYS_BRK = 214,
    SYS_MUNMAP = 215,
    SYS_MREMAP = 216,
    SYS_EXECVE = 221,
    SYS_MMAP = 222,
    SYS_MLOCK = 228,
    SYS_MLOCKALL = 230,
    SYS_MADVISE = 233,
    SYS_MBIND = 235,
    SYS_GET_MEMPOLICY = 236,
    SYS_SET_MEMPOLICY = 237,
    SYS_MIGRATE_PAGES = 238,
    SYS_MOVE_PAGES = 239,
    SYS_EXECVEAT = 281,
    SYS_MLOCK2 = 284,
};

#define FIXED_PAGE_SHIFT 0
#define TABLE_ENTRY_BITS 3
#define TABLE_ENTRY_VALUE 3

#define SYSCALL(name) "__arm64_sys_" name
#define FUNCTION_ARGUMENTS(in)                                                       \
    {                                                                                \
        in->regs[0], in->regs[1], in->regs[2], in->regs[3], in->regs[4], in->regs[5] \
    }

INLINE __u64 function_result(const struct pt_regs *regs)
{
    return regs->regs[0];
}

INLINE __s64 syscall_number(void)
{
    enum {
        TIF_32BIT = 22
    };

    if (bpf_get_current_task_btf()->thread_info.flags >> TIF_32BIT & 1)
        return -1;
    return user_registers()->syscallno;
}

INLINE void read_syscall_arguments(__u64 args[6])
{
    struct pt_regs *regs = user_registers();

    args[0] = regs->orig_x0;
    args[1] = regs->regs[1];
    args[2] = regs->regs[2];
    args[3] = regs->regs[3];
    args[4] = regs->regs[4];
    args[5] = regs->regs[5];
}

INLINE __s64 syscall_result(void)
{
    return (__s64)user_registers()->regs[0];
}

INLINE void read_frame(struct stack_event *stack)
{
    struct pt_regs *regs = user_registers();

    stack->pc = regs->pc;
    stack->sp = regs->sp;
    stack->fp = regs->regs[29];
    stack->lr = regs->regs[30];
}

#define USER_REGISTER_COUNT 34

INLINE bool are_of_user_mode(const __u64 *registers)
{
    enum {
        PROCESSOR_STATE = 33
    };

    return !(registers[PROCESSOR_STATE] & 0xf);
}

INLINE __u64 user_pc(void)
{
    return user_registers()->pc;
}

/* BPF has no fence, but an exchange is fully ordered. */
INLINE void publish_stores(void)
{
    __u64 scratch = 0;

    __sync_lock_test_and_set(&scratch, 1);
}

#endif

#endif
