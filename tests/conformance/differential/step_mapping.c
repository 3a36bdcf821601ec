/* The operations that make, change and remove mappings. */
#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "observe.h"
#include "stage.h"
#include "steps.h"

static uint64_t range_bytes(const struct world *world, struct cell_range range)
{
    return (uint64_t)(range.end - range.first) * world->cell_size;
}

static int64_t call_on_range(struct world *world, struct task *task, uint64_t number,
                             struct cell_range range, uint64_t argument)
{
    return stage_syscall(world, task, number, cell_address(world, task->process, range.first),
                         range_bytes(world, range), argument);
}

static bool settle(struct world *world, struct process *process)
{
    if (!world->disagreement[0]) {
        observe_mappings(world, process);
        observe_pages(world, process);
    }
    return true;
}

static void create_file(struct world *world, struct task *task, enum backing backing, int64_t fd)
{
    struct object *object = world_new_object(world);
    const struct stat *status = SCRATCH;

    stage_syscall(world, task, SYS_ftruncate, fd, world->cell_size * MAX_CELLS);
    stage_require(world, stage_syscall(world, task, SYS_fstat, fd, SCRATCH_ADDRESS), "fstat");
    object->inode = status->st_ino;
    object->shmem = backing != BACKING_FILE;
    world->named[backing] = object;
    if (backing != BACKING_TMPFS)
        return;

    int64_t mode = world->tmpfs.mode;
    struct policy policy =
        policy_resolve(world->machine, (int)(mode & 0xff), (int)(mode & ~0xff), &world->tmpfs.nodes,
                       &world->host->groups[task->process->group]);

    for (int slot = 0; slot < MAX_CELLS && !nodemask_is_empty(&policy.nodes); slot++)
        object->policies[slot] = policy;
}

struct object *open_object(struct world *world, struct task *task, enum backing backing,
                           int64_t *fd)
{
    bool mounted =
        backing == BACKING_FILE ? world->host->lab : backing == BACKING_TMPFS && world->tmpfs.mode;

    if (backing == BACKING_MEMFD) {
        *fd = stage_syscall(world, task, SYS_dup, MEMFD_FD);
    } else if (mounted && world->order == 0) {
        snprintf(SCRATCH, 256, "%s" FILE_NAME, backing == BACKING_FILE ? RAMFS_PATH : TMPFS_PATH);
        *fd = stage_syscall(world, task, SYS_openat, AT_FDCWD, SCRATCH_ADDRESS, O_RDWR | O_CREAT,
                            0600);
    } else {
        return NULL;
    }
    stage_require(world, *fd, "open");
    if (!world->named[backing])
        create_file(world, task, backing, *fd);
    return world->named[backing];
}

/* The test's own attachment keeps the segment alive, and lets it vanish if the test dies. */
static struct object *open_segment(struct world *world)
{
    bool huge = world->order > 0;

    if (world->named[BACKING_SYSV])
        return world->named[BACKING_SYSV];
    world->sysv_id = shmget(IPC_PRIVATE, SYSV_CELLS * world->cell_size,
                            0600 | (huge ? SHM_HUGETLB | SHM_NORESERVE : 0));
    if (world->sysv_id < 0)
        err(2, "shmget");
    world->sysv_anchor = shmat(world->sysv_id, NULL, SHM_RDONLY);
    shmctl(world->sysv_id, IPC_RMID, NULL);

    struct object *object = world_new_object(world);

    object->shmem = !huge;
    object->hugetlb = huge;
    world->named[BACKING_SYSV] = object;
    return object;
}

static bool backing_suits(const struct world *world, const struct operation *operation)
{
    bool huge = world->order == world->machine->pmd_order;

    switch (operation->backing) {
    case BACKING_ANONYMOUS:
    case BACKING_INACCESSIBLE:
        return true;
    case BACKING_HUGETLB:
        return huge;
    case BACKING_SHARED_ANONYMOUS:
    case BACKING_SYSV:
        return world->order == 0 || huge;
    default:
        /* A private copy of a huge shmem page would be a small one. */
        return world->order == 0 || (huge && !operation->private);
    }
}

static int map_flags(const struct cell *cell)
{
    int flags = MAP_FIXED | (cell->private ? MAP_PRIVATE : MAP_SHARED);

    if (cell->backing == BACKING_HUGETLB)
        flags |= MAP_HUGETLB | MAP_NORESERVE;
    return cell->backing < BACKING_MEMFD ? flags | MAP_ANONYMOUS : flags;
}

/* Maps `range` like `cell`, starting `lead` bytes early. Fills in the cell's object. */
static bool map_range(struct world *world, struct task *task, struct cell_range range,
                      uint64_t lead, struct cell *cell)
{
    uint64_t start = cell_address(world, task->process, range.first) - lead;
    uint64_t length = range_bytes(world, range) + lead;
    int64_t fd = -1;

    if (cell->backing == BACKING_SYSV) {
        cell->object = open_segment(world);
        stage_require(world,
                      stage_syscall(world, task, SYS_shmat, world->sysv_id, start, SHM_REMAP),
                      "shmat");
    } else {
        if (cell->backing >= BACKING_MEMFD) {
            cell->object = open_object(world, task, cell->backing, &fd);
            if (!cell->object)
                return false;
        } else if (cell->backing == BACKING_SHARED_ANONYMOUS) {
            cell->object = world_new_object(world);
            cell->object->shmem = true;
        }
        stage_require(world,
                      stage_syscall(world, task, SYS_mmap, start, length,
                                    cell->writable ? PROT_READ | PROT_WRITE : PROT_NONE,
                                    map_flags(cell), fd,
                                    fd < 0 ? 0 : cell->page_offset << world->machine->page_shift),
                      "mmap");
    }
    if (fd >= 0)
        stage_syscall(world, task, SYS_close, fd);
    if (world->order > 0 && cell->backing != BACKING_HUGETLB && cell->backing != BACKING_SYSV)
        stage_require(world, stage_syscall(world, task, SYS_madvise, start, length, MADV_HUGEPAGE),
                      "madvise");
    return true;
}

static void lay_cells(const struct world *world, struct process *process, struct cell_range range,
                      struct cell cell)
{
    for (int index = range.first; index < range.end; index++) {
        process->cells[index] = cell;
        cell.page_offset += UINT64_C(1) << world->order;
    }
}

bool step_mmap(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct cell_range range = world_range(world, operation);
    enum backing backing = (enum backing)operation->backing;
    bool is_file = backing >= BACKING_MEMFD && backing != BACKING_SYSV;
    struct cell cell = {
        .mapped = true,
        .backing = backing,
        .private = is_file ? operation->private : backing < BACKING_SHARED_ANONYMOUS,
        .writable = backing != BACKING_INACCESSIBLE,
        .policy = POLICY_DEFAULT,
    };
    bool leads = operation->value && world->order > 0 && backing == BACKING_ANONYMOUS &&
                 range.first > 0 && !process->cells[range.first - 1].mapped;

    if (backing == BACKING_SYSV)
        range.end = range.first + SYSV_CELLS;
    if (range.first == range.end || range.end > world->cell_count ||
        !backing_suits(world, operation) || operation->offset + range.end - range.first > MAX_CELLS)
        return false;

    uint64_t address = cell_address(world, process, range.first);

    if (is_file)
        cell.page_offset = (uint64_t)operation->offset << world->order;
    else if (backing < BACKING_HUGETLB)
        cell.page_offset = address >> world->machine->page_shift;
    if (!map_range(world, task, range, leads ? UINT64_C(1) << world->machine->page_shift : 0,
                   &cell))
        return false;
    lay_cells(world, process, range, cell);
    if (leads) {
        process->cells[range.first - 1] = cell;
        process->cells[range.first - 1].fringe = true;
    }
    settle(world, process);
    if (cell.object && !is_file && process_mapping(process, address))
        cell.object->inode = process_mapping(process, address)->inode;
    return true;
}

bool step_munmap(struct world *world, struct task *task, const struct operation *operation)
{
    struct cell_range range = world_range(world, operation);

    if (range.first == range.end)
        return false;
    stage_require(world, call_on_range(world, task, SYS_munmap, range, 0), "munmap");
    for (int index = range.first; index < range.end; index++)
        task->process->cells[index] = (struct cell){0};
    return settle(world, task->process);
}

/* Cuts the range to the accessible mapping in which it starts. Returns whether there is one. */
static bool one_mapping(const struct world *world, const struct process *process,
                        const struct operation *operation, struct cell_range *range)
{
    *range = world_range(world, operation);

    const struct mapping *mapping =
        process_mapping(process, cell_address(world, process, range->first));

    if (!mapping || process->cells[range->first].backing == BACKING_INACCESSIBLE)
        return false;

    int end = world_cells_between(world, process, mapping->start, mapping->end).end;

    if (range->end > end)
        range->end = end;
    return true;
}

bool step_mremap(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct cell_range from;

    if (!one_mapping(world, process, operation, &from) || operation->to >= world->cell_count)
        return false;

    struct cell first = process->cells[from.first];
    bool anonymous = first.backing == BACKING_ANONYMOUS;
    int growth = anonymous ? (int)(operation->value % MAX_CELLS) : 0;
    int count = from.end - from.first;
    struct cell_range to = {(int)operation->to, (int)operation->to + count + growth};
    uint64_t address = cell_address(world, process, to.first);

    if (to.end > world->cell_count || (to.first < from.end && from.first < to.end) ||
        cell_is_hugetlb(&first))
        return false;
    stage_require(world,
                  stage_syscall(world, task, SYS_mremap, cell_address(world, process, from.first),
                                range_bytes(world, from), range_bytes(world, to),
                                MREMAP_MAYMOVE | MREMAP_FIXED, address),
                  "mremap");
    if (anonymous && !first.has_anon_vma)
        first.page_offset = address >> world->machine->page_shift;
    first.own_frame = 0;
    lay_cells(world, process, to, first);
    for (int i = 0; i < count; i++) {
        process->cells[to.first + i].own_frame = process->cells[from.first + i].own_frame;
        process->cells[to.first + i].maps_object = process->cells[from.first + i].maps_object;
        process->cells[from.first + i] = (struct cell){0};
    }
    return settle(world, process);
}

bool step_mprotect(struct world *world, struct task *task, const struct operation *operation)
{
    struct cell_range range;
    int protection = operation->value ? PROT_READ | PROT_WRITE : PROT_READ;

    if (!one_mapping(world, task->process, operation, &range))
        return false;
    stage_require(world, call_on_range(world, task, SYS_mprotect, range, protection), "mprotect");
    for (int index = range.first; index < range.end; index++)
        task->process->cells[index].writable = operation->value;
    return settle(world, task->process);
}

static bool drop_pages(struct world *world, struct task *task, struct cell_range range, int advice)
{
    stage_require(world, call_on_range(world, task, SYS_madvise, range, advice), "madvise");
    for (int index = range.first; index < range.end; index++) {
        task->process->cells[index].own_frame = 0;
        task->process->cells[index].maps_object = false;
    }
    observe_pages(world, task->process);
    return true;
}

bool step_dontneed(struct world *world, struct task *task, const struct operation *operation)
{
    struct cell_range range;

    return one_mapping(world, task->process, operation, &range) &&
           drop_pages(world, task, range, MADV_DONTNEED);
}

/* For written cases, in a guest that swaps to zram: such pages leave no copy in the swap cache. */
bool step_pageout(struct world *world, struct task *task, const struct operation *operation)
{
    struct cell_range range;

    return one_mapping(world, task->process, operation, &range) &&
           drop_pages(world, task, range, MADV_PAGEOUT);
}

static void punch_hole(struct world *world, struct object *object, int slot)
{
    object->frames[slot] = 0;
    for (int i = 0; i < MAX_PROCESSES; i++) {
        for (int index = 0; index < world->cell_count; index++) {
            struct cell *cell = &world->processes[i].cells[index];

            if (cell->object == object && cell_slot(world, cell) == slot)
                cell->maps_object = false;
        }
    }
}

bool step_remove(struct world *world, struct task *task, const struct operation *operation)
{
    struct cell_range range;

    if (!one_mapping(world, task->process, operation, &range))
        return false;

    const struct cell *first = &task->process->cells[range.first];

    if (!first->object || !first->object->shmem || first->private || !first->writable)
        return false;
    stage_require(world, call_on_range(world, task, SYS_madvise, range, MADV_REMOVE), "madvise");
    for (int index = range.first; index < range.end; index++)
        punch_hole(world, first->object, cell_slot(world, &task->process->cells[index]));
    observe_all_pages(world);
    return true;
}
