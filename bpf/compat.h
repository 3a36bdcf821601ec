/* Everything that differs between kernels or architectures, behind one accessor each. */
#ifndef NUMATRACE_BPF_COMPAT_H
#define NUMATRACE_BPF_COMPAT_H

#include "kernel_types.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "control.h"

/* Constants of the kernel that BTF does not carry. None has changed since 6.1. */
#define VM_EXEC 0x4
#define VM_MAYSHARE 0x80
#define VM_PFNMAP 0x400
#define VM_LOCKED 0x2000
#define VM_IO 0x4000
#define PF_EXITING 0x4
#define PF_KTHREAD 0x200000
#define MAPPING_ANONYMOUS 1
#define MAPPING_KSM 3
#define MAPPING_TAG_BITS 3
#define S_IFMT 0170000
#define S_IFREG 0100000
#define S_IFBLK 0060000
#define TMPFS_MAGIC 0x01021994
#define HUGETLBFS_MAGIC 0x958458f6
#define CAP_SYS_NICE 23
#define MAX_ERRNO 4095
#define HIGHEST_ADDRESS (1ULL << 56)

/*
 * Global functions are verified once per program, however often they are called, but take only
 * numbers and plain memory. So kernel pointers travel as numbers, and READ() follows them.
 */
#define GLOBAL __noinline
#define INLINE static __always_inline
#define READ(type, address, ...)                  \
    ({                                            \
        struct type *source_ = (void *)(address); \
        BPF_CORE_READ(source_, __VA_ARGS__);      \
    })
#define READ_POINTER(type, address, ...) ((__u64)READ(type, address, __VA_ARGS__))
#define MEMBER_OFFSET(type, member) __builtin_preserve_field_info(((struct type *)0)->member, 0)
#define MEMBER(type, address, member) ((address) + MEMBER_OFFSET(type, member))
#define CONTAINER(type, address, member) ((address)-MEMBER_OFFSET(type, member))
#define UNUSED __attribute__((unused))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* A byte swap to the machine's own order costs nothing, and makes the verifier see a number. */
INLINE __u64 as_number(const void *pointer)
{
    __u64 number = (__u64)pointer;

    asm volatile("%0 = le64 %0" : "+r"(number));
    return number;
}

/* Keeps the compiler from dropping or moving a bounds check that the verifier needs. */
INLINE __u64 opaque(__u64 value)
{
    asm volatile("" : "+r"(value));
    return value;
}

/*
 * The first value of a variable that a bpf_loop() callback changes. Before 6.7 the verifier checks
 * a callback once, and would cut out every branch that a constant first value does not take.
 */
INLINE __u64 first_value(__u64 value)
{
    return as_number((void *)value);
}

#ifdef WITH_DIRECT_READS
extern void *bpf_rdonly_cast(const void *object, __u32 btf_id) __ksym;

/* Since 6.2 a guarded load can replace the helper. Any structure that begins with a word serves. */
INLINE void read_scalar(void *to, __u32 size, const void *from)
{
    const void *source = bpf_rdonly_cast(from, bpf_core_type_id_kernel(struct timespec64));
    __u64 value;

    /* In assembly, or the compiler would let such a load share an instruction with a plain one. */
    if (size == 8)
        asm volatile("%0 = *(u64 *)(%1 + 0)" : "=r"(value) : "r"(source));
    else if (size == 4)
        asm volatile("%0 = *(u32 *)(%1 + 0)" : "=r"(value) : "r"(source));
    else if (size == 2)
        asm volatile("%0 = *(u16 *)(%1 + 0)" : "=r"(value) : "r"(source));
    else
        asm volatile("%0 = *(u8 *)(%1 + 0)" : "=r"(value) : "r"(source));
    __builtin_memcpy(to, &value, size);
}

#undef bpf_core_read
#define bpf_core_read(to, size, from) \
    read_scalar(to, size, (const void *)__builtin_preserve_access_index(from))
/* These kernels search all their types three times to verify a typed load of a pointer. */
#define TASK_POINTER(task, member) READ_POINTER(task_struct, as_number(task), member)
#else
#define read_scalar bpf_probe_read_kernel
#define TASK_POINTER(task, member) as_number((task)->member)
#endif

INLINE __u64 read_word(__u64 address)
{
    __u64 word;

    read_scalar(&word, sizeof(word), (void *)address);
    return word;
}

/* A failed read clears its target, in less code than a memset of this size. */
INLINE void clear_large(void *memory, __u32 size)
{
    bpf_probe_read_kernel(memory, size, NULL);
}

INLINE bool is_error(__u64 result)
{
    return result >= (__u64)-MAX_ERRNO;
}

/* The flags come first in a page and a folio; 6.18 wraps them in a structure. */
INLINE __u64 page_flags(__u64 page)
{
    return read_word(page);
}

INLINE bool flags_say_large(__u64 flags)
{
    return flags >> bpf_core_enum_value(enum pageflags, PG_head) & 1;
}

INLINE bool flags_say_reserved(__u64 flags)
{
    return flags >> bpf_core_enum_value(enum pageflags, PG_reserved) & 1;
}

/* 6.6 moved the order from a byte of its own into the second page's flags. */
INLINE __u32 folio_order(__u64 folio, __u64 flags)
{
    if (!flags_say_large(flags))
        return 0;
    if (bpf_core_field_exists(((struct folio *)0)->_folio_order))
        return READ(folio, folio, _folio_order) & 31;
    return READ(folio, folio, _flags_1) & 31;
}

/* A tail page's second word points to its head, plus one. */
INLINE __u64 folio_of(__u64 page, __u64 second_word)
{
    return second_word & 1 ? second_word - 1 : page;
}

/* 6.18 replaced the list of a file system's mounts with a chain. */
INLINE __u64 first_mount(__u64 super)
{
    if (!bpf_core_field_exists(((struct mount *)0)->mnt_instance))
        return READ_POINTER(super_block___linked_mounts, super, s_mounts);
    __u64 link = READ_POINTER(super_block, super, s_mounts.next);

    return link == MEMBER(super_block, super, s_mounts) ? 0 : CONTAINER(mount, link, mnt_instance);
}

/* 6.15 renamed the member. */
INLINE __u64 kernfs_parent(__u64 node)
{
    if (bpf_core_field_exists(((struct kernfs_node *)0)->parent))
        return READ_POINTER(kernfs_node, node, parent);
    return READ_POINTER(kernfs_node___rcu_parent, node, __parent);
}

/* Both forms of kernel_cap_t keep the low capabilities in their first word. */
INLINE bool has_cap_sys_nice(struct task_struct *task)
{
    __u64 cred = TASK_POINTER(task, cred);

    return (read_word(MEMBER(cred, cred, cap_effective)) >> CAP_SYS_NICE & 1) &&
           READ(cred, cred, user_ns, level) == 0;
}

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

/* BPF has no fence, but an exchange is fully ordered. */
INLINE void publish_stores(void)
{
    __u64 scratch = 0;

    __sync_lock_test_and_set(&scratch, 1);
}

#endif

#endif
