/*
 * The facts that both hook sets emit, as they cross the ring. The collector adds a few of its own.
 * Every member has a fixed width and there is no implicit padding.
 */
#ifndef NUMATRACE_BPF_EVENT_H
#define NUMATRACE_BPF_EVENT_H

#ifdef __bpf__
#include "base_types.h"
#else
#include <linux/types.h>
#endif

#define WIRE_MASK_WORDS 16
#define WIRE_COMM_SIZE 16
#define WIRE_PATH_SIZE 1024
#define WIRE_STACK_SIZE 1024
#define WIRE_BATCH_RUNS 128
#define WIRE_MOVE_NODES 64
#define WIRE_SLOTS_PER_CPU 4
#define WIRE_NO_NODE 0xffff
#define WIRE_REGISTERS 34
/* A sample copies memory in aligned chunks, so that none crosses into another page. */
#define WIRE_CHUNK_SIZE 64
#define WIRE_CODE_CHUNKS 5
#define WIRE_STACK_CHUNKS 9

enum event_type {
    EVENT_MACHINE = 1,   /* machine_event, from the collector */
    EVENT_LOSS,          /* loss_event, from the collector */
    EVENT_SITE,          /* site_event: what the collector turns an EVENT_STACK into */
    EVENT_STACK,         /* stack_event */
    EVENT_TASK,          /* task_event */
    EVENT_FORK,          /* fork_event */
    EVENT_INHERIT,       /* range_event: where a forked space differs; flags is an inherited_part */
    EVENT_EXEC,          /* bare: `task` now runs in the new address space `space` */
    EVENT_EXIT,          /* bare */
    EVENT_SPACE_END,     /* bare */
    EVENT_MAPPING,       /* mapping_event */
    EVENT_UNMAP,         /* range_event */
    EVENT_DISCARD,       /* range_event: the pages go, the mapping stays */
    EVENT_REMAP,         /* remap_event */
    EVENT_PAGES,         /* pages_event */
    EVENT_OBJECT,        /* object_event */
    EVENT_OBJECT_POLICY, /* object_policy_event */
    EVENT_OBJECT_END,    /* object_key_event */
    EVENT_CALL_BEGIN,    /* range_event: a call that may change this range's policy has started */
    EVENT_CALL,          /* call_event */
    EVENT_REBIND,        /* rebind_event */
    EVENT_MIGRATION,     /* migration_event */
    EVENT_STARVED,       /* starved_event */
    EVENT_UNREAD,        /* range_event: a walk of this range stopped at its work limit */
    EVENT_CGROUP,        /* cgroup_event */
    EVENT_PROGRAM,       /* object_key_event: the executable of `space` */
    EVENT_SCAN,          /* scan_event */
    EVENT_UNHOOKED,      /* unhooked_event, from the collector */
    EVENT_INTERRUPT,     /* interrupt_event */
    EVENT_SAMPLE,        /* sample_event: what the collector turns an EVENT_INTERRUPT into */
    EVENT_SAMPLING,      /* sampling_event, from the collector */
    EVENT_NODE,          /* node_event, from the collector */
    EVENT_CPU_TIME,      /* cpu_time_event */
    EVENT_NODE_RECLAIM,  /* node_reclaim_event */
    EVENT_NODE_MEMORY,   /* node_memory_event */
    EVENT_REMAP_BEGIN,   /* range_event: a call may vacate this; flags is the length that moves */
    EVENT_REMAP_END,     /* bare */
    EVENT_PINNED,        /* range_event: belongs to the task's next EVENT_CALL */
    EVENT_UNMOVED,       /* unmoved_event: likewise */
    EVENT_HOST,          /* host_event, from the collector */
    EVENT_TARGET,        /* target_event, from the collector */
    EVENT_SAVED,         /* a part of a checkpoint; see src/event/saved.h */
    EVENT_QUERIES,       /* queries_event */
    EVENT_TYPE_END,
};

struct event {
    __u16 type;
    __u16 cpu_node;
    __u32 size; /* of the whole event */
    __u64 time; /* CLOCK_MONOTONIC, in nanoseconds */
    /* Serial numbers that are never reused, unlike pids. 0 is none. */
    __u32 task;
    __u32 space;
};

struct wire_mask {
    __u64 words[WIRE_MASK_WORDS];
};

/* The kernel's own struct mempolicy, to check the engine against. All zeros is no policy. */
struct wire_policy {
    __u16 mode;
    __u16 flags;
    __s32 home_node;
    struct wire_mask nodes;
    struct wire_mask remembered;
};

enum hook_set {
    HOOKS_AUTO,
    HOOKS_FENTRY,
    HOOKS_TRACEPOINT,
    HOOKS_NONE, /* an audit from /proc */
};

enum machine_flag {
    MACHINE_WEIGHTED_INTERLEAVE = 1,
    MACHINE_BALANCING_PREFERRED_MANY = 2,
    MACHINE_INTERLEAVE_BY_INDEX = 4,
    MACHINE_BALANCING_FORGETS_MASK = 8,
};

/* Opens every stream, and comes again when the topology or the weights change. */
struct machine_event {
    struct event head;
    __u32 hooks;
    __u32 flags;
    __u32 page_shift;
    __u32 pmd_order;
    __u32 max_nodes;
    __u32 node_id_count;
    struct wire_mask online;
    struct wire_mask with_memory;
    struct wire_mask with_cpus;
    __u8 weights[WIRE_MASK_WORDS * 64];
    __u8 distances[]; /* node_id_count squared, padded to 8 bytes */
};

enum loss_kind {
    LOSS_UNSPECIFIED, /* in a recording of version 1 */
    LOSS_RING_FULL,
    LOSS_NO_ROOM, /* in a map, or in the kernel's memory */
    LOSS_HOOK_SKIPPED,
    LOSS_MALFORMED,
    LOSS_KIND_END,
};

/* Events went missing between head.time and `until`. */
struct loss_event {
    struct event head;
    __u64 until;
    __u64 count;
    __u64 kind; /* in version 1 the event ends before this */
};

/* Address spaces, and above them objects, are named in a loss by a hash. */
#define LOSS_KEYS_OF_A_KIND (1U << 18)
#define LOSS_KEYS (2 * LOSS_KEYS_OF_A_KIND)
#define MOST_KEYS_IN_LOSS (1U << 14)

/* An EVENT_LOSS that is this long has touched nothing else. A shorter one may have touched all. */
struct confined_loss_event {
    struct loss_event loss;
    __u64 key_count;
    __u32 keys[];
};

/* Follows the first machine_event, and comes again when the clock is set or its zone changes. */
struct host_event {
    struct event head;
    __u64 wall_time;  /* at head.time, in nanoseconds since 1970 */
    __s32 utc_offset; /* seconds */
    __u32 length;
    char texts[]; /* host name, kernel release and numatrace's command line, each ending in NUL */
};

#define WIRE_HOST_TEXTS_SIZE 8192
#define MOST_TARGETS 64

enum target_kind {
    TARGET_PIDS, /* all that were given, as one target */
    TARGET_CGROUP,
    TARGET_NAME,
    TARGET_KIND_END,
};

enum target_state {
    TARGET_RUNNING,
    TARGET_EMPTY,
    TARGET_ABSENT, /* a cgroup that does not exist */
    TARGET_STATE_END,
};

/* Something that the user has asked to trace. It comes at the start, and when its state changes. */
struct target_event {
    struct event head;
    __u8 index;
    __u8 kind;
    __u8 state;
    __u8 unused;
    __u32 length;
    char text[WIRE_PATH_SIZE]; /* the event ends after `length` of them */
};

/* What a trace can do without. Each is told by one hook or by a few. */
enum fact {
    FACT_FAULTS = 1 << 0,
    FACT_OLD_ANONYMOUS = 1 << 1,
    FACT_FILE_HUGE_PAGES = 1 << 2,
    FACT_HUGETLB = 1 << 3,
    FACT_SHMEM_ALLOCATION = 1 << 4,
    FACT_SHMEM_SWAP_OUT = 1 << 5,
    FACT_USERFAULT_FILL = 1 << 6,
    FACT_USERFAULT_MOVE = 1 << 7,
    FACT_MIGRATION = 1 << 8,
    FACT_HUGE_MIGRATION = 1 << 9,
    FACT_OBJECT_MIGRATION = 1 << 10,
    FACT_MIGRATION_REASON = 1 << 11,
    FACT_RECLAIM = 1 << 12,
    FACT_COLLAPSE = 1 << 13,
    FACT_OBJECT_COLLAPSE = 1 << 14,
    FACT_KSM_ZERO_PAGES = 1 << 15,
    FACT_SHMEM_POLICY = 1 << 16,
    FACT_REBIND = 1 << 17,
    FACT_SECCOMP = 1 << 18,
    FACT_OOM_KILL = 1 << 19,
    FACT_HUGETLB_SHORTAGE = 1 << 20,
    FACT_NODE_RECLAIM = 1 << 21,
    FACT_END = 1 << 22,
};

/* The hook set would tell these facts, but not on this kernel. */
struct unhooked_event {
    struct event head;
    __u64 facts;
};

enum stack_purpose {
    STACK_OF_CALL,
    STACK_OF_TOUCH,
};

struct site_event {
    struct event head;
    __u64 address;
    __u32 purpose;
    __u32 site;
};

/* `head.space` is the task's own, even when it touches another's memory. */
struct stack_event {
    struct event head;
    __u64 address; /* what was touched */
    __u32 purpose;
    __u32 length;
    __u64 pc;
    __u64 sp;
    __u64 fp;
    __u64 lr;                    /* 0 where the architecture has no link register */
    __u8 bytes[WIRE_STACK_SIZE]; /* from sp upwards; the event ends after `length` of them */
};

enum task_flag {
    TASK_TRACED = 1,
    TASK_KERNEL = 2,
    TASK_PREEXISTING = 4, /* it ran before tracing began */
};

/* Precedes a task's other events, and comes again when one of its members changes. */
struct task_event {
    struct event head;
    __u32 pid; /* in numatrace's pid namespace; 0 if it is not visible there */
    __u32 tid;
    __u32 flags;
    __u32 parent_pid;
    __u64 cgroup_id;
    char comm[WIRE_COMM_SIZE];
    struct wire_mask allowed;
    struct wire_policy policy;
};

/* The head names the child. A thread or a vfork child has its parent's space. */
struct fork_event {
    struct event head;
    __u32 parent_task;
    __u32 parent_space;
};

enum inherited_part {
    INHERITED_NO_PAGES = 1, /* the mapping, but not its page tables */
    INHERITED_NOTHING,
};

/* An inode: a file or a shared memory segment. All zeros is none. */
struct object_key {
    __u64 inode;
    __u32 device;
    __u32 generation;
};

static inline __u32 loss_key_of_space(__u32 space)
{
    return space % LOSS_KEYS_OF_A_KIND;
}

static inline __u32 loss_key_of_object(const struct object_key *key)
{
    return LOSS_KEYS_OF_A_KIND + (key->inode + key->device * 40503ULL) % LOSS_KEYS_OF_A_KIND;
}

enum vma_flag {
    VMA_SHARED = 1,
    VMA_EXECUTABLE = 2,
    VMA_HEAP = 4,
    VMA_STACK = 8,
    VMA_HUGETLB = 16,
    VMA_SHMEM = 32,
    VMA_SPECIAL = 64, /* device memory and the like: it has no pages to judge */
    VMA_HAS_POLICY = 128,
    VMA_UNDESCRIBED = 256, /* not a mapping, but a range whose mappings are being taken out */
};

struct vma_facts {
    __u64 start;
    __u64 end;
    __u64 pgoff;
    struct object_key object;
    __u32 flags;
    __u32 huge_order; /* hugetlb only */
};

enum mapping_occasion {
    MAPPING_SEEN,
    MAPPING_CREATED,    /* [start, end) is new; the kernel may have merged it into a larger `vma` */
    MAPPING_AFTER_CALL, /* belongs to the task's next EVENT_CALL */
    MAPPING_FOUND,      /* its history was not seen, so its policy is taken as given */
};

struct mapping_event {
    struct event head;
    struct vma_facts vma;
    __u64 start;
    __u64 end;
    __u64 occasion;
    struct wire_policy policy; /* the event ends before this unless VMA_HAS_POLICY is set */
};

enum range_flag {
    RANGE_KEEPS_COPIES = 1, /* a discard that spares private copies */
    RANGE_TORN_DOWN = 2,    /* an unread range that has had no small page since the reading */
};

struct range_event {
    struct event head;
    __u64 start;
    __u64 end;
    __u64 flags;
};

struct remap_event {
    struct event head;
    __u64 from;
    __u64 to;
    __u64 length;
    __u64 began; /* mappings made at `from` since this time are somebody else's */
};

enum pages_what {
    /* In an address space. */
    PAGES_NEW,       /* freshly allocated by this task and mapped */
    PAGES_MAPPED,    /* existing pages: of a file, of the swap cache, or KSM's */
    PAGES_FAULTED,   /* read from the page tables after this task's fault */
    PAGES_POPULATED, /* read after this task's system call; any new ones are its work */
    PAGES_FOUND,     /* read from the page tables; nothing is known of how they came */
    PAGES_PRESENT,   /* found by the scan that starts a trace or repairs a loss */
    PAGES_COLLAPSED,
    PAGES_MOVED,
    PAGES_RECLAIMED, /* unmapped; an object may still hold them */
    /* In an object. */
    PAGES_FILLED,       /* with REASON_SYSCALL: by fallocate(), so through no mapping */
    PAGES_OBJECT_MOVED, /* with REASON_NONE: collapsed into a huge page */
    PAGES_REMOVED,
    PAGES_WHAT_END,
};

static inline _Bool pages_are_of_object(enum pages_what what)
{
    return what >= PAGES_FILLED && what <= PAGES_REMOVED;
}

enum run_flag {
    RUN_ANONYMOUS = 1,
    RUN_KSM = 2,
    RUN_SWAPPED = 4,     /* in swap if it has no node, else just back from there */
    RUN_FRESH = 8,       /* the fault certainly replaced whatever was there */
    RUN_OVERTAKEN = 8,   /* with no node: a teardown may have come before the reading */
    RUN_CPU_UNSURE = 16, /* the task changed CPU, perhaps since the allocation */
    RUN_ALIAS = 32,      /* another mapping of a page whose move was already emitted */
    RUN_IN_TRANSIT = 32, /* with no node: the kernel was at work on the entry */
    RUN_OOM_VICTIM = 64, /* the task may take memory from any node, so that it can exit */
    RUN_SOMEWHERE = 128, /* that many pages are in the mapping, but not known to be at `page` */
};

struct page_run {
    __u64 page; /* virtual page number, or index in the object */
    __u32 count;
    __u16 node; /* WIRE_NO_NODE: nothing is resident there */
    __u8 order;
    __u8 flags;
};

/* enum migrate_reason, which has only ever grown at its end. */
enum move_reason {
    REASON_COMPACTION,
    REASON_MEMORY_FAILURE,
    REASON_HOTPLUG,
    REASON_SYSCALL,
    REASON_MBIND,
    REASON_BALANCING,
    REASON_CONTIGUOUS,
    REASON_PIN,
    REASON_DEMOTION,
    REASON_DAMON,
    /* The kernel calls these three REASON_SYSCALL; the hooks tell them apart. */
    REASON_MOVE_PAGES = 16,
    REASON_MIGRATE_PAGES,
    REASON_CPUSET,
    REASON_NONE,
    REASON_END,
};

/* Pages of one mapping or object, handled by one task on one CPU. head.time is the first's. */
struct pages_event {
    struct event head;
    struct vma_facts vma; /* for an object's pages, only `object` and `flags` */
    __u8 what;
    __u8 reason;
    __u16 slot; /* the CPU times WIRE_SLOTS_PER_CPU, plus which of its slots */
    __u32 serial;
    __u64 run_count;
    struct page_run runs[WIRE_BATCH_RUNS]; /* the event ends after run_count of them */
};

enum object_kind {
    OBJECT_FILE,
    OBJECT_SHMEM,
    OBJECT_HUGETLB,
};

/* Precedes the other events that name the object. */
struct object_event {
    struct event head;
    struct object_key object;
    __u64 cached_pages; /* what it held before it was watched */
    __u32 kind;
    __u32 length;
    /* Path components from the leaf up, each ending in NUL; the event ends soon after them. */
    char names[WIRE_PATH_SIZE];
};

struct object_policy_event {
    struct event head;
    struct object_key object;
    __u64 first;
    __u64 end;
    __u64 occasion; /* enum mapping_occasion */
    struct wire_policy policy;
};

struct object_key_event {
    struct event head;
    struct object_key object;
};

/* Precedes the first task_event with this cgroup_id. */
struct cgroup_event {
    struct event head;
    __u64 id;
    __u64 length;
    char names[WIRE_PATH_SIZE]; /* as in object_event */
};

enum scan_step {
    /* Between these two every traced task is announced, and every space that needs it scanned. */
    FULL_SCAN_BEGINS,
    FULL_SCAN_ENDS,
    /* Every mapping and page of head.space is emitted between these two. */
    SCAN_BEGINS,
    SCAN_ENDS,
    SCAN_REFUSED, /* a process in scope could not be read */
    SCAN_STEP_END,
};

struct scan_event {
    struct event head;
    __u64 step;
};

enum policy_call {
    CALL_MBIND,
    CALL_SET_MEMPOLICY,
    CALL_GET_MEMPOLICY,
    CALL_HOME_NODE,
    CALL_MOVE_PAGES,
    CALL_MIGRATE_PAGES,
    CALL_END,
};

enum call_flag {
    CALL_DENIED = 1, /* by seccomp */
    CALL_CAP_SYS_NICE = 2,
    CALL_MAPPINGS_CUT = 4, /* the range has more mappings than were listed */
    CALL_MODE_READ = 8,    /* get_mempolicy's `mode_out` is valid */
    CALL_PAGES_CUT = 16,   /* the range has more pages than were read before the call */
};

enum wire_user_mask_flag {
    MASK_UNREADABLE = 1,
    MASK_SURPLUS_UNREADABLE = 2,
    MASK_SURPLUS_SET = 4,
};

struct wire_user_mask {
    __u64 flags;
    struct wire_mask bits;
};

struct call_event {
    struct event head;
    __u32 call;
    __u32 flags;
    __u64 args[6];
    __s64 result;
    __s32 mode_out;
    __u32 node_count;
    /* The mask passed in, or written by get_mempolicy; migrate_pages has two. */
    struct wire_user_mask masks[2];
    __s32 nodes[WIRE_MOVE_NODES]; /* the first targets of move_pages */
    struct wire_mask allowed;
    struct wire_policy thread_policy; /* after the call */
};

#define MOST_QUERIES_IN_EVENT 512

/* The task has repeated its last get_mempolicy() with success, a page further each time. */
struct queries_event {
    struct event head;
    __u64 args[5]; /* of the first */
    __u64 mask;    /* these two are what each has written */
    __s32 mode_out;
    __u32 count;
};

/* A cpuset's new nodes reach the thread `head.task`, or if 0, the mappings of `head.space`. */
struct rebind_event {
    struct event head;
    struct wire_mask allowed;
};

/* One batch of the kernel's migration code has ended. */
struct migration_event {
    struct event head;
    __u64 reason;
    __u64 moved;
    __u64 failed;
    __u64 duration;
};

enum starvation {
    STARVED_OOM_POLICY,
    STARVED_OOM_CPUSET,
    STARVED_HUGETLB,           /* it got SIGBUS */
    STARVED_HUGETLB_POPULATE,  /* a system call could not fault the page in */
    STARVED_HUGETLB_FALLOCATE, /* through no mapping, so without an address */
    STARVED_HUGETLB_RESERVE,   /* mmap() or shmget() was refused */
};

/* The task needed a page that its nodes could not give. */
struct starved_event {
    struct event head;
    __u64 address;
    __u64 free_elsewhere; /* bytes; for an OOM kill the collector fills this in */
    __u32 how;
    __u32 victim_pid;
    /* Those that it was limited to; for a hugetlb page, from version 3, those that had one free. */
    struct wire_mask nodes;
    /* Before version 3 the event ends here. The rest is of a reservation. */
    __u64 wanted;
    __u64 free_here;
};

/* What move_pages() has left off its targets, in base pages. */
struct unmoved_event {
    struct event head;
    __u64 first_address;
    __u64 pages;
    __u64 shared; /* of those, with the status EACCES */
    __u64 pinned;
    __u32 error; /* the status of one of the others, if any has one */
    __u32 is_estimate;
};

/* In bytes. */
struct node_memory {
    __u64 node;
    __u64 total;
    __u64 free;
    __u64 cache;  /* of files, which the kernel can reclaim */
    __u64 shared; /* tmpfs and its like */
    __u64 anonymous;
};

enum node_memory_flag {
    MEMORY_SPILLS_WATCHED = 1, /* from now on, every spill brings an event with the next flag */
    MEMORY_SPILLED = 2,        /* some allocation on the machine has missed its node */
    MEMORY_AT_OOM_KILL = 4,    /* from BPF, and of the nearest nodes only */
};

/* The collector's reading precedes the events that happened just before it was taken. */
struct node_memory_event {
    struct event head;
    __u64 taken;
    __u32 flags;
    __u32 count;
    struct node_memory nodes[];
};

enum sample_flag {
    SAMPLE_IN_KERNEL = 1,
    SAMPLE_BALANCING = 2,  /* in the kernel, in a fault that NUMA balancing provoked */
    SAMPLE_UNRESOLVED = 4, /* it may have been using memory, but where is not known */
    SAMPLE_BASE_ONLY = 8,  /* `address` is that of an array, and the index is not known */
    SAMPLE_WRITES = 16,
    SAMPLE_PINNED = 32, /* the thread may not run on every CPU */
};

/* The timer has found a traced thread running. Bit n of a mask says that chunk n could be read. */
struct interrupt_event {
    struct event head;
    __u32 flags;
    __u32 cpus_allowed; /* with only SAMPLE_IN_KERNEL, the event ends after this */
    __u64 code_start;
    __u64 stack_start;
    __u32 code_mask;
    __u32 stack_mask;
    __u64 registers[WIRE_REGISTERS]; /* the user's, in the order of ptrace() */
    __u8 code[WIRE_CODE_CHUNKS * WIRE_CHUNK_SIZE];
    __u8 stack[WIRE_STACK_CHUNKS * WIRE_CHUNK_SIZE];
};

struct sample_event {
    struct event head;
    __u64 address; /* of the page that the thread was using, or 0 */
    __u32 site;
    __u32 flags;
};

enum sampling_state {
    SAMPLING_OFF,
    SAMPLING_ON,
    /* In the rest, CPU times stand in for samples. */
    SAMPLING_NOT_FOR_AUDIT,
    SAMPLING_TIMER_REFUSED,
    SAMPLING_PROGRAM_REFUSED,
    SAMPLING_ALL_ISOLATED,
    SAMPLING_STATE_END,
};

/* Follows the first machine_event, and comes again when a member changes. */
struct sampling_event {
    struct event head;
    __u32 state;
    __u32 error; /* the errno of a refusal */
    __u32 rate;  /* on each CPU, in a second; it is only ever halved */
    __u16 isolated_cpus;
    __u16 timerless_cpus; /* other ones that are online and not sampled */
    __u64 dropped;        /* so far, for want of room */
};

struct node_event {
    struct event head;
    __u32 node;
    __u32 cpus;
    __u64 bytes;
};

/* What a thread has run since its last such event. head.cpu_node is where it ran last. */
struct cpu_time_event {
    struct event head;
    __u64 nanoseconds;
};

/* The task has dropped pages from a node, as vm.zone_reclaim_mode asks, instead of using another.
 */
struct node_reclaim_event {
    struct event head;
    __u64 node;
    __u64 pages;
    __u64 duration;
    /* The collector fills in these two. */
    __u64 free_elsewhere; /* bytes */
    struct wire_mask nodes_with_room;
};

#endif
