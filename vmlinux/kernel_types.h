/*
 * The kernel structures that bpf/ reads, with only the members it reads. Offsets come from the
 * running kernel's BTF at load time. A name with a ___suffix is another kernel's form of the type.
 */
#ifndef NUMATRACE_VMLINUX_KERNEL_TYPES_H
#define NUMATRACE_VMLINUX_KERNEL_TYPES_H

#include "base_types.h"

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

typedef struct {
    int counter;
} atomic_t;

typedef struct {
    long long counter;
} atomic64_t;

typedef struct {
    unsigned long bits[1];
} nodemask_t;

struct timespec64 {
    __s64 tv_sec;
};

struct list_head {
    struct list_head *next;
};

struct hlist_node {
    struct hlist_node *next;
};

struct hlist_head {
    struct hlist_node *first;
};

struct rb_node {
    struct rb_node *rb_right;
    struct rb_node *rb_left;
};

struct rb_root {
    struct rb_node *rb_node;
};

struct rb_root_cached {
    struct rb_root rb_root;
};

struct xarray {
    void *xa_head;
};

struct xa_node {
    unsigned char shift;
    void *slots[1];
};

struct maple_tree {
    void *ma_root;
};

struct maple_range_64 {
    unsigned long pivot[1];
    void *slot[1];
};

struct maple_arange_64 {
    unsigned long pivot[1];
    void *slot[1];
};

/* Policies */

struct mempolicy {
    unsigned short mode;
    unsigned short flags;
    nodemask_t nodes;
    int home_node;
    union {
        nodemask_t user_nodemask;
    } w;
};

struct shared_policy {
    struct rb_root root;
};

struct sp_node {
    struct rb_node nd;
    unsigned long start;
    unsigned long end;
    struct mempolicy *policy;
};

/* Files */

struct super_block {
    __u32 s_dev;
    unsigned long s_magic;
    void *s_fs_info;
    struct list_head s_mounts;
};

struct super_block___linked_mounts {
    struct mount *s_mounts;
};

struct inode {
    unsigned short i_mode;
    struct super_block *i_sb;
    struct address_space *i_mapping;
    unsigned long i_ino;
    unsigned int i_nlink;
    long long i_size;
    struct hlist_head i_dentry;
    atomic_t i_count;
    __u32 i_generation;
};

struct address_space {
    struct inode *host;
    struct xarray i_pages;
    struct rb_root_cached i_mmap;
    unsigned long nrpages;
};

struct shmem_inode_info {
    struct shared_policy policy;
    struct inode vfs_inode;
};

struct hstate {
    unsigned int order;
    unsigned long free_huge_pages;
    unsigned long resv_huge_pages;
    unsigned int free_huge_pages_node[1];
};

struct hugetlbfs_sb_info {
    struct hstate *hstate;
};

struct qstr {
    const unsigned char *name;
};

struct dentry {
    struct dentry *d_parent;
    struct qstr d_name;
    union {
        struct hlist_node d_alias;
    } d_u;
    struct hlist_node d_alias;
};

struct vfsmount {
    struct dentry *mnt_root;
};

struct mount {
    struct mount *mnt_parent;
    struct dentry *mnt_mountpoint;
    struct vfsmount mnt;
    struct list_head mnt_instance;
};

struct path {
    struct vfsmount *mnt;
    struct dentry *dentry;
};

struct file {
    struct path f_path;
    struct address_space *f_mapping;
    void *private_data;
};

struct fs_struct {
    struct path root;
};

struct fdtable {
    struct file **fd;
};

struct files_struct {
    struct fdtable *fdt;
};

struct pipe_inode_info {
    void *bufs;
};

/* Memory */

enum pageflags {
    PG_head,
    PG_reserved,
};

struct spinlock {
    struct {
        struct {
            atomic_t val;
        } raw_lock;
    } rlock;
};

struct spinlock___real_time {
    struct {
        struct task_struct *owner;
    } lock;
};

struct page {
    struct address_space *mapping;
    struct spinlock ptl;
};

struct page___lock_apart {
    struct spinlock *ptl;
};

struct ptdesc {
    struct spinlock ptl;
};

struct ptdesc___lock_apart {
    struct spinlock *ptl;
};

struct folio {
    struct address_space *mapping;
    unsigned long index;
    unsigned long _flags_1;
    unsigned char _folio_order;
    atomic_t _mapcount;
    atomic_t _refcount;
    atomic_t _pincount;
};

enum zone_stat_item {
    NR_FREE_PAGES,
};

enum node_stat_item {
    NR_ANON_MAPPED,
    NR_FILE_PAGES,
    NR_SHMEM,
};

struct zone {
    struct pglist_data *zone_pgdat;
    atomic64_t managed_pages;
    atomic64_t vm_stat[1];
};

struct zoneref {
    struct zone *zone;
};

struct zonelist {
    struct zoneref _zonerefs[1];
};

struct pglist_data {
    struct zonelist node_zonelists[1];
    int node_id;
    atomic64_t vm_stat[1];
};

struct rw_semaphore {
    struct {
        long long counter;
    } count;
};

struct rw_semaphore___real_time {
    struct {
        atomic_t readers;
    } rwbase;
};

struct mm_struct {
    struct maple_tree mm_mt;
    void *pgd;
    atomic_t mm_users;
    int map_count;
    struct rw_semaphore mmap_lock;
    atomic_t tlb_flush_pending;
    atomic64_t pinned_vm;
    unsigned long def_flags;
    unsigned long end_code;
    unsigned long start_brk;
    unsigned long brk;
    unsigned long start_stack;
    struct file *exe_file;
};

struct vm_area_struct {
    unsigned long vm_start;
    unsigned long vm_end;
    struct mm_struct *vm_mm;
    unsigned long vm_flags;
    struct {
        struct rb_node rb;
    } shared;
    struct anon_vma *anon_vma;
    const void *vm_ops;
    unsigned long vm_pgoff;
    unsigned int __vm_anon_pgoff_lo;
    unsigned int __vm_anon_pgoff_hi;
    struct file *vm_file;
    struct mempolicy *vm_policy;
};

struct anon_vma {
    struct rb_root_cached rb_root;
};

struct anon_vma_chain {
    struct vm_area_struct *vma;
    struct rb_node rb;
};

struct vm_fault {
    struct vm_area_struct *vma;
    unsigned long address;
    unsigned int flags;
};

struct vm_unmapped_area_info {
    unsigned long length;
};

struct zap_details {
    bool even_cows;
    bool skip_cows;
};

struct unmap_desc {
    struct vm_area_struct *first;
    unsigned long vma_start;
    unsigned long vma_end;
};

struct pagetable_move_control {
    unsigned long old_addr;
    unsigned long new_addr;
    unsigned long len_in;
};

struct swap_io_ctx;

struct userfaultfd_ctx {
    struct mm_struct *mm;
};

enum oom_constraint {
    CONSTRAINT_CPUSET,
    CONSTRAINT_MEMORY_POLICY,
};

struct oom_control {
    struct zonelist *zonelist;
    nodemask_t *nodemask;
    struct task_struct *chosen;
    enum oom_constraint constraint;
};

/* Tasks */

#if defined(__TARGET_ARCH_x86)
struct pt_regs {
    unsigned long bp, r10, r9, r8, ax, cx, dx, si, di, orig_ax, ip, sp;
};

struct thread_info {
    __u32 status;
    __u32 cpu;
};
#elif defined(__TARGET_ARCH_arm64)
struct pt_regs {
    __u64 regs[31];
    __u64 sp, pc, orig_x0;
    __s32 syscallno;
};

struct thread_info {
    unsigned long flags;
    __u32 cpu;
};
#else
#error "describe this architecture's registers here and in bpf/lib/architecture.h"
#endif

struct upid {
    int nr;
    struct pid_namespace *ns;
};

struct pid {
    unsigned int level;
    struct upid numbers[1];
};

struct user_namespace {
    int level;
};

typedef struct {
    __u64 val;
} kernel_cap_t;

struct cred {
    kernel_cap_t cap_effective;
    struct user_namespace *user_ns;
};

struct seqcount {
    unsigned int sequence;
};

struct seqcount_spinlock {
    struct seqcount seqcount;
};

struct sched_entity {
    __u64 sum_exec_runtime;
    __u64 nr_migrations;
};

struct seccomp {
    int mode;
};

struct signal_struct {
    atomic_t live;
    struct mm_struct *oom_mm;
};

struct kernfs_node {
    struct kernfs_node *parent;
    const char *name;
    __u64 id;
};

struct kernfs_node___rcu_parent {
    struct kernfs_node *__parent;
};

struct cgroup {
    struct kernfs_node *kn;
};

struct css_set {
    struct cgroup *dfl_cgrp;
};

struct task_struct {
    struct thread_info thread_info;
    unsigned int flags;
    struct sched_entity se;
    struct mm_struct *mm;
    unsigned int in_execve : 1;
    struct task_struct *real_parent;
    struct task_struct *group_leader;
    struct pid *thread_pid;
    const struct cred *cred;
    char comm[16];
    struct fs_struct *fs;
    struct files_struct *files;
    struct signal_struct *signal;
    struct seccomp seccomp;
    nodemask_t mems_allowed;
    struct seqcount_spinlock mems_allowed_seq;
    struct css_set *cgroups;
    struct mempolicy *mempolicy;
    int nr_cpus_allowed;
    unsigned long min_flt;
    unsigned long numa_faults_locality[3];
    int pagefault_disabled;
    unsigned short migration_disabled;
};

struct bpf_iter_meta {
    struct seq_file *seq;
};

struct bpf_iter__task {
    struct bpf_iter_meta *meta;
    struct task_struct *task;
};

struct kernel_siginfo {
    int si_code;
};

struct sigaction {
    void *sa_handler;
};

struct k_sigaction {
    struct sigaction sa;
};

#pragma clang attribute pop

#endif
