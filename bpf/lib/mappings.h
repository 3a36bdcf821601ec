/* Finds and describes the mappings of any address space, without taking its lock. */
#ifndef NUMATRACE_BPF_MAPPINGS_H
#define NUMATRACE_BPF_MAPPINGS_H

#include "state.h"

#define MAPLE_MAX_HEIGHT 12
#define MAPLE_NODE_BITS 255ULL
#define MAPLE_LEAF 1
#define MAPLE_ARANGE 3
#define ARANGE_PIVOTS 9

struct tree_descent {
    struct task_state *self;
    __u64 address;
    __u64 entry;
};

/* The slot of a node that covers `address`. Narrows self->last_in_slot to that slot's end. */
GLOBAL __u64 maple_slot(struct task_state *self, __u64 entry, __u64 address)
{
    if (!self)
        return 0;
    __u64 node = entry & ~MAPLE_NODE_BITS;
    bool arange = (entry >> 3 & 15) == MAPLE_ARANGE;
    __u64 slots = arange ? MEMBER(maple_arange_64, node, slot) : MEMBER(maple_range_64, node, slot);

    bpf_probe_read_kernel(self->pivots, sizeof(self->pivots),
                          (void *)MEMBER(maple_range_64, node, pivot));
    /* A zero ends the pivots, and so does the end of the array. */
    if (arange)
        self->pivots[ARANGE_PIVOTS] = 0;
    __u32 offset = 0;

    for (; offset < MAX_PIVOTS; offset++) {
        __u64 pivot = self->pivots[offset];

        if (pivot >= address) {
            self->last_in_slot = pivot;
            break;
        }
        if (!pivot && offset)
            break;
    }
    return read_word(slots + offset * sizeof(__u64));
}

static long descend_one_level(__u32 level UNUSED, struct tree_descent *descent)
{
    bool leaf = (descent->entry >> 3 & 15) == MAPLE_LEAF;

    descent->entry = maple_slot(descent->self, descent->entry, descent->address);
    return leaf || !descent->entry;
}

/* The mapping at `address`, or 0. Either way self->last_in_slot is where that answer ends. */
GLOBAL __u64 vma_at(struct task_state *self, __u64 address)
{
    if (!self)
        return 0;
    struct tree_descent descent = {self, address,
                                   READ_POINTER(mm_struct, self->context.mm, mm_mt.ma_root)};

    self->last_in_slot = ~0ULL;
    if ((descent.entry & 3) != 2)
        return 0;
    bpf_loop(MAPLE_MAX_HEIGHT, descend_one_level, &descent, 0);
    /* A node that a writer has just replaced can lead anywhere. */
    return READ_POINTER(vm_area_struct, descent.entry, vm_mm) == self->context.mm ? descent.entry
                                                                                  : 0;
}

/* The first mapping that ends above `address`, or 0. Two gaps never adjoin. */
INLINE __u64 next_vma(struct task_state *self, __u64 address)
{
    __u64 vma = vma_at(self, address);

    return vma || self->last_in_slot == ~0ULL ? vma : vma_at(self, self->last_in_slot + 1);
}

/* Puts the object behind an address_space into the context. */
GLOBAL int read_object(struct task_state *self, __u64 mapping)
{
    if (!self)
        return 0;
    struct vma_facts *facts = &self->context.facts;
    __u64 inode = READ_POINTER(address_space, mapping, host);
    __u64 super = READ_POINTER(inode, inode, i_sb);
    __u32 type = READ(inode, inode, i_mode) & S_IFMT;
    __u64 magic = READ(super_block, super, s_magic);

    if (type != S_IFREG && type != S_IFBLK) {
        facts->flags |= VMA_SPECIAL;
        return 0;
    }
    self->context.mapping = mapping;
    facts->object.inode = READ(inode, inode, i_ino);
    facts->object.generation = READ(inode, inode, i_generation);
    facts->object.device = READ(super_block, super, s_dev);
    if (magic == TMPFS_MAGIC)
        facts->flags |= VMA_SHMEM;
    if (kernel_has_hugetlb() && magic == HUGETLBFS_MAGIC) {
        facts->flags |= VMA_HUGETLB;
        facts->huge_order = READ(hstate, hstate_of(super), order);
    }
    return 0;
}

INLINE void forget_mapping(struct page_context *context)
{
    __builtin_memset(&context->facts, 0, sizeof(context->facts));
    context->vma = context->policy = context->file = context->mapping = 0;
}

/* Puts a mapping into the context. Returns false, with an empty one there, if it has just gone. */
GLOBAL int read_vma(struct task_state *self, __u64 vma)
{
    if (!self)
        return 0;
    struct page_context *context = &self->context;
    struct vma_facts *facts = &context->facts;
    __u64 flags = READ(vm_area_struct, vma, vm_flags);

    forget_mapping(context);
    context->vma = vma;
    context->policy = READ_POINTER(vm_area_struct, vma, vm_policy);
    facts->start = READ(vm_area_struct, vma, vm_start);
    facts->end = READ(vm_area_struct, vma, vm_end);
    /* The kernel overwrites these two in a mapping that it frees, and not every hook has a lock. */
    if (facts->start >= facts->end || facts->end > HIGHEST_ADDRESS) {
        forget_mapping(context);
        facts->flags = VMA_SPECIAL;
        return false;
    }
    facts->pgoff = READ(vm_area_struct, vma, vm_pgoff);
    facts->flags = (flags & VM_MAYSHARE ? VMA_SHARED : 0) | (flags & VM_EXEC ? VMA_EXECUTABLE : 0) |
                   (flags & (VM_IO | VM_PFNMAP) ? VMA_SPECIAL : 0) |
                   (context->policy ? VMA_HAS_POLICY : 0);
    if (READ_POINTER(vm_area_struct, vma, vm_ops)) {
        context->file = READ_POINTER(vm_area_struct, vma, vm_file);
        read_object(self, READ_POINTER(file, context->file, f_mapping));
        return true;
    }
    __u64 stack = READ(mm_struct, context->mm, start_stack);

    if (facts->start <= stack && stack <= facts->end)
        facts->flags |= VMA_STACK;
    else if (facts->start < READ(mm_struct, context->mm, brk) &&
             facts->end > READ(mm_struct, context->mm, start_brk))
        facts->flags |= VMA_HEAP;
    return true;
}

/* The same by address. One that has just gone was merged or split, and its successor is there. */
INLINE bool read_vma_at(struct task_state *self, __u64 address)
{
#pragma unroll
    for (int tries = 0; tries < 2; tries++) {
        __u64 vma = vma_at(self, address);

        if (!vma || as_flag(read_vma(self, vma)))
            return vma;
    }
    return false;
}

#endif
