/*
 * Recordings hold the events as they are, so this stops the build when their layout changes. Raise
 * RECORDING_VERSION, state the new figures here, and run `make recording-sample`.
 */
#include "event/saved.h"
#include "record/format.h"

#define PIN(figure, value) \
    _Static_assert((figure) == (value), #figure " is part of the recording format; see layout.c")

PIN(RECORDING_VERSION, 5);

PIN(sizeof(struct event), 24);
PIN(sizeof(struct wire_mask), 128);
PIN(sizeof(struct wire_policy), 264);
PIN(sizeof(struct machine_event), 1456);
PIN(sizeof(struct loss_event), 48);
PIN(sizeof(struct unhooked_event), 32);
PIN(sizeof(struct site_event), 40);
PIN(sizeof(struct stack_event), 1096);
PIN(sizeof(struct task_event), 456);
PIN(sizeof(struct fork_event), 32);
PIN(sizeof(struct object_key), 16);
PIN(sizeof(struct vma_facts), 48);
PIN(sizeof(struct mapping_event), 360);
PIN(sizeof(struct range_event), 48);
PIN(sizeof(struct remap_event), 56);
PIN(sizeof(struct page_run), 16);
PIN(sizeof(struct pages_event), 2136);
PIN(sizeof(struct object_event), 1080);
PIN(sizeof(struct object_policy_event), 328);
PIN(sizeof(struct object_key_event), 40);
PIN(sizeof(struct cgroup_event), 1064);
PIN(sizeof(struct scan_event), 32);
PIN(sizeof(struct wire_user_mask), 136);
PIN(sizeof(struct call_event), 1016);
PIN(sizeof(struct queries_event), 80);
PIN(sizeof(struct rebind_event), 152);
PIN(sizeof(struct migration_event), 56);
PIN(sizeof(struct starved_event), 192);
PIN(sizeof(struct unmoved_event), 64);
PIN(sizeof(struct node_memory), 48);
PIN(sizeof(struct node_memory_event), 40);
PIN(sizeof(struct sample_event), 40);
PIN(sizeof(struct sampling_event), 48);
PIN(sizeof(struct node_event), 40);
PIN(sizeof(struct cpu_time_event), 32);
PIN(sizeof(struct node_reclaim_event), 184);
PIN(sizeof(struct confined_loss_event), 56);
PIN(sizeof(struct host_event), 40);
PIN(sizeof(struct target_event), 1056);
PIN(sizeof(struct saved_head), 32);
PIN(sizeof(struct saved_begin), 64);
PIN(sizeof(struct saved_actor), 1096);
PIN(sizeof(struct saved_policy), 344);
PIN(sizeof(struct saved_generation), 40);
PIN(sizeof(struct saved_origin), 96);
PIN(sizeof(struct saved_object), 200);
PIN(sizeof(struct saved_object_policy), 72);
PIN(sizeof(struct saved_space), 1272);
PIN(sizeof(struct saved_visit), 40);
PIN(sizeof(struct saved_task), 408);
PIN(sizeof(struct saved_area), 120);
PIN(sizeof(struct saved_run), 12);
PIN(sizeof(struct saved_pages), 64);
PIN(sizeof(struct file_header), 24);
PIN(sizeof(struct block_header), 16);
PIN(sizeof(struct site_record), 48);
PIN(sizeof(struct note_record), 32);

/* The last of each enumeration, which moves when one is inserted. */
PIN(EVENT_TYPE_END, 44);
PIN(HOOKS_NONE, 3);
PIN(MACHINE_BALANCING_FORGETS_MASK, 8);
PIN(LOSS_KIND_END, 5);
PIN(FACT_END, 1 << 22);
PIN(STACK_OF_TOUCH, 1);
PIN(TASK_PREEXISTING, 4);
PIN(INHERITED_NOTHING, 2);
PIN(VMA_UNDESCRIBED, 256);
PIN(MAPPING_FOUND, 3);
PIN(RANGE_TORN_DOWN, 2);
PIN(PAGES_WHAT_END, 12);
PIN(RUN_SOMEWHERE, 128);
PIN(REASON_END, 20);
PIN(OBJECT_HUGETLB, 2);
PIN(SCAN_STEP_END, 5);
PIN(CALL_END, 6);
PIN(CALL_PAGES_CUT, 16);
PIN(MASK_SURPLUS_SET, 4);
PIN(STARVED_HUGETLB_RESERVE, 5);
PIN(MEMORY_AT_OOM_KILL, 4);
PIN(SAMPLE_PINNED, 32);
PIN(SAMPLING_STATE_END, 6);
PIN(TARGET_KIND_END, 3);
PIN(TARGET_STATE_END, 3);
PIN(SAVED_PART_END, 13);
PIN(TREE_KIND_END, 3);
PIN(LOSS_KEYS, 1 << 19);
PIN(RECORD_END, 32770);
