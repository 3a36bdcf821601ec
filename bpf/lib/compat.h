/* How the kernel is read, and what differs between kernels, behind one accessor each. */
#ifndef NUMATRACE_BPF_COMPAT_H
#define NUMATRACE_BPF_COMPAT_H

#include "kernel_types.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "control.h"

/* Constants of the kernel that BTF does not carry. None has changed since 6.1. */
#define VM_EXEC 0x4
#define VM_ACCESS 0x7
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
#define RWSEM_WRITER_LOCKED 1
#define CAP_SYS_NICE 23
#define ENOENT 2
#define ENOMEM 12
#define EACCES 13
#define EFAULT 14
#define EEXIST 17
#define ENOSPC 28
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
#define HAS_MEMBER(type, member) bpf_core_field_exists(((struct type *)0)->member)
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
 * A global function's true or false. The compiler sees that it is one of the two and would drop a
 * test, but the verifier does not look inside.
 */
INLINE bool as_flag(int result)
{
    return opaque(result) & 1;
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
    if (HAS_MEMBER(folio, _folio_order))
        return READ(folio, folio, _folio_order) & 31;
    return READ(folio, folio, _flags_1) & 31;
}

/* A large folio counts its pins. A small one adds this much to its references for each. */
INLINE bool folio_is_pinned(__u64 folio, __u32 order)
{
    enum {
        REFERENCES_PER_PIN = 1024
    };

    if (order && HAS_MEMBER(folio, _pincount))
        return READ(folio, folio, _pincount.counter) > 0;
    return READ(folio, folio, _refcount.counter) - READ(folio, folio, _mapcount.counter) >
           REFERENCES_PER_PIN;
}

/*
 * A tail page's second word is odd. It points to the head, plus one, or from 7.1 is a mask that
 * leads there from the page's own address. A mask is higher than any page.
 */
INLINE __u64 folio_of(__u64 page, __u64 second_word)
{
    if (!(second_word & 1))
        return page;
    return second_word > page ? page & second_word : second_word - 1;
}

INLINE bool kernel_has_hugetlb(void)
{
    return bpf_core_type_exists(struct hugetlbfs_sb_info);
}

INLINE __u64 hstate_of(__u64 super)
{
    return READ_POINTER(hugetlbfs_sb_info, READ_POINTER(super_block, super, s_fs_info), hstate);
}

INLINE __u64 file_of_descriptor(__u32 descriptor)
{
    return read_word(READ_POINTER(task_struct, bpf_get_current_task(), files, fdt, fd) +
                     descriptor * sizeof(__u64));
}

/* A real-time kernel's lock counts readers from a negative bias, which a writer takes away. */
INLINE bool mmap_is_write_locked(__u64 mm)
{
    __u64 lock = MEMBER(mm_struct, mm, mmap_lock);

    if (HAS_MEMBER(rw_semaphore___real_time, rwbase.readers.counter))
        return READ(rw_semaphore___real_time, lock, rwbase.readers.counter) >= 0;
    return HAS_MEMBER(rw_semaphore, count.counter) &&
           READ(rw_semaphore, lock, count.counter) & RWSEM_WRITER_LOCKED;
}

/* 6.6 gave a page table's page a type of its own. A lock larger than a word lies apart. */
INLINE __u64 lock_of_table(__u64 page)
{
    if (HAS_MEMBER(ptdesc, ptl))
        return MEMBER(ptdesc, page, ptl);
    if (HAS_MEMBER(ptdesc___lock_apart, ptl))
        return READ_POINTER(ptdesc___lock_apart, page, ptl);
    if (HAS_MEMBER(page, ptl))
        return MEMBER(page, page, ptl);
    return HAS_MEMBER(page___lock_apart, ptl) ? READ_POINTER(page___lock_apart, page, ptl) : 0;
}

INLINE bool spinlock_is_held(__u64 lock)
{
    if (HAS_MEMBER(spinlock___real_time, lock.owner))
        return READ_POINTER(spinlock___real_time, lock, lock.owner);
    return HAS_MEMBER(spinlock, rlock.raw_lock.val.counter) &&
           READ(spinlock, lock, rlock.raw_lock.val.counter);
}

/* 7.1 turned the flag round. */
INLINE bool zap_keeps_copies(__u64 details)
{
    if (HAS_MEMBER(zap_details, skip_cows))
        return READ(zap_details, details, skip_cows);
    return !READ(zap_details, details, even_cows);
}

/* The index of an anonymous page at the mapping's start. 7.3 keeps it apart from the file's. */
INLINE __u64 first_anonymous_index(__u64 vma)
{
    if (!HAS_MEMBER(vm_area_struct, __vm_anon_pgoff_lo))
        return READ(vm_area_struct, vma, vm_pgoff);
    return (__u64)READ(vm_area_struct, vma, __vm_anon_pgoff_hi) << 32 |
           READ(vm_area_struct, vma, __vm_anon_pgoff_lo);
}

/* The next two serve only to name a file. On a kernel of a third form, its name is cut short. */

/* 7.1 took the link out of its named union. */
INLINE __u64 first_dentry(__u64 inode)
{
    __u64 link = READ_POINTER(inode, inode, i_dentry.first);

    if (HAS_MEMBER(dentry, d_alias))
        return CONTAINER(dentry, link, d_alias);
    return HAS_MEMBER(dentry, d_u.d_alias) ? CONTAINER(dentry, link, d_u.d_alias) : 0;
}

/* 6.18 replaced the list of a file system's mounts with a chain. */
INLINE __u64 first_mount(__u64 super)
{
    if (HAS_MEMBER(super_block___linked_mounts, s_mounts))
        return READ_POINTER(super_block___linked_mounts, super, s_mounts);
    if (!HAS_MEMBER(super_block, s_mounts.next) || !HAS_MEMBER(mount, mnt_instance))
        return 0;
    __u64 link = READ_POINTER(super_block, super, s_mounts.next);

    return link == MEMBER(super_block, super, s_mounts) ? 0 : CONTAINER(mount, link, mnt_instance);
}

/* 6.15 renamed the member. */
INLINE __u64 kernfs_parent(__u64 node)
{
    if (HAS_MEMBER(kernfs_node, parent))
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

#endif
