#include "capture/calibration.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "calibrate.skel.h"
#include "capture/bpf_errors.h"
#include "capture/direct_map_search.h"
#include "capture/open_options.h"
#include "host/kernel_btf.h"
#include "util/memory.h"
#include "util/small_file.h"

/* Any value will do that memory is unlikely to hold. */
#define MARKER UINT64_C(0x6e756d6174726163)
#define MOST_LEVELS 5
#define FEWEST_LEVELS 2
/* Compaction may move the page between two steps. */
#define ATTEMPTS 3
/* The most that anybody may ask for, and what the kernel keeps for each page of it, at least. */
#define PIPE_SIZE (1 << 20)
#define PIPE_BUFFER_SIZE 32
#define LARGEST_HUGE_SHIFT 34
#define NEEDS_NEWER \
    "; it needs a newer numatrace. 'numatrace check' still audits resident pages here"

/* The bit that marks an inaccessible page decides where a swap entry can have its fields. */
struct absence_format {
    unsigned inaccessible_bit;
    unsigned swap_type_shift;
    unsigned swap_offset_shift;
};

#if defined(__x86_64__)
/* An entry for an inaccessible page has its address inverted. */
static const struct kernel_layout entry_format = {
    .present_bits = 1, .inverted_unless = 1, .leaf_bits = 0x80, .leaf_value = 0x80};
static const struct absence_format absence_formats[] = {{8, 59, 9}};
/* Memory encryption takes its bit from above this width. */
#define PHYSICAL_BITS 46
static const unsigned direct_map_alignments[] = {30};
#elif defined(__aarch64__)
static const struct kernel_layout entry_format = {.present_bits = 1, .leaf_bits = 2};
/* Before 6.10, and since. Each kernel uses the other bit in its swap entries. */
static const struct absence_format absence_formats[] = {{58, 3, 8}, {11, 6, 12}};
#define PHYSICAL_BITS 48
/* With pages of 4, 64 and 16 KiB. */
static const unsigned direct_map_alignments[] = {30, 29, 25};
#else
#error "describe this architecture's page-table entries here"
#endif

static uint64_t address_bits(unsigned width, unsigned page_shift)
{
    return (UINT64_C(1) << width) - (UINT64_C(1) << page_shift);
}

static bool run(const struct bpf_program *program)
{
    return run_bpf_program(program, NULL, 0);
}

static bool finds_marker(const struct calibrate_bpf *probe)
{
    return run(probe->progs.try_layout) && probe->bss->calibration.first_word == MARKER;
}

struct guess {
    struct calibrate_bpf *probe;
    uint64_t alignment;
};

/* Only the right place of our top table, with the right number of levels, leads to the marker. */
static bool top_table_is_near(void *context, uint64_t physical)
{
    const struct guess *guess = context;
    struct kernel_layout *layout = &guess->probe->bss->layout;

    layout->direct_map = (guess->probe->bss->calibration.top_table & -guess->alignment) - physical;
    for (layout->levels = MOST_LEVELS; layout->levels >= FEWEST_LEVELS; layout->levels--)
        if (finds_marker(guess->probe))
            return true;
    return false;
}

static bool find_direct_map(struct calibrate_bpf *probe, const struct zone_spans *zones)
{
    struct kernel_layout *layout = &probe->bss->layout;
    unsigned width = 64 - (unsigned)__builtin_clzll(zones->end - 1);

    /* A wrong guess reads nonsense; the narrow mask keeps what that leads to inside the map. */
    layout->address_bits = address_bits(width, layout->page_shift);
    for (size_t i = 0; i < ARRAY_SIZE(direct_map_alignments); i++) {
        struct guess guess = {probe, UINT64_C(1) << direct_map_alignments[i]};

        if (direct_map_search(zones, guess.alignment, top_table_is_near, &guess)) {
            layout->address_bits =
                address_bits(width > PHYSICAL_BITS ? width : PHYSICAL_BITS, layout->page_shift);
            return true;
        }
    }
    return false;
}

/* Its object names the page's struct page, and the page tables name its frame. */
static bool find_page_array(struct calibrate_bpf *probe)
{
    const struct calibration *result = &probe->bss->calibration;
    uint64_t page = result->page;

    if (!finds_marker(probe) || !run(probe->progs.inspect_caller) || result->page != page)
        return false;
    probe->bss->layout.page_array = page - result->frame * result->page_struct_size;
    return true;
}

/* Automatic balancing and PROT_NONE leave a page in place, but mark its entry in another way. */
static bool find_inaccessible_bit(struct calibrate_bpf *probe, void *page)
{
    struct kernel_layout *layout = &probe->bss->layout;
    size_t size = (size_t)1 << layout->page_shift;
    bool found = false;

    if (mprotect(page, size, PROT_NONE))
        return false;
    for (size_t i = 0; !found && i < ARRAY_SIZE(absence_formats); i++) {
        const struct absence_format *format = &absence_formats[i];

        layout->present_bits = entry_format.present_bits | UINT64_C(1) << format->inaccessible_bit;
        layout->swap_type_shift = format->swap_type_shift;
        layout->swap_offset_shift = format->swap_offset_shift;
        found = finds_marker(probe);
    }
    return mprotect(page, size, PROT_READ | PROT_WRITE) == 0 && found;
}

static int check_node(const struct calibrate_bpf *probe, void *page, struct failure *failure)
{
    unsigned shift = probe->bss->layout.node_shift;
    int from_flags = shift < 64 ? (int)(probe->bss->calibration.page_flags >> shift) : 0;
    int queried = -1;

    /* Seccomp may refuse the query; then the node can only be checked for being one. */
    if (syscall(SYS_move_pages, 0, 1, &page, NULL, &queried, 0) != 0 || queried < 0)
        queried = from_flags < (int)probe->bss->layout.node_id_count ? from_flags : -1;
    if (queried != from_flags)
        return fail(failure, "this kernel does not keep a page's node at the top of its flags; "
                             "use one built with CONFIG_SPARSEMEM_VMEMMAP");
    return 0;
}

/*
 * A huge page cannot be had everywhere, and asking for one may compact the target's memory. A long
 * list of a pipe's buffers is made of a head and tails all the same.
 */
static int check_tail_page(struct calibrate_bpf *probe, struct failure *failure)
{
    unsigned page_shift = probe->bss->layout.page_shift;
    int pipe_ends[2];

    if (pipe2(pipe_ends, O_CLOEXEC))
        return fail(failure, "cannot make a pipe: %s; raise ulimit -n", strerror(errno));
    long buffers = fcntl(pipe_ends[0], F_SETPIPE_SZ, PIPE_SIZE) >> page_shift;

    probe->bss->calibration.pipe_fd = (uint64_t)pipe_ends[0];
    bool sound =
        buffers * PIPE_BUFFER_SIZE <= 1L << page_shift || run(probe->progs.check_tail_page);

    close(pipe_ends[0]);
    close(pipe_ends[1]);
    return sound
               ? 0
               : fail(failure,
                      "this kernel links the pages of a large folio in an unknown way" NEEDS_NEWER);
}

static bool tracepoints_are_preemptible(struct calibrate_bpf *probe)
{
    struct bpf_link *link = bpf_program__attach(probe->progs.note_preemptibility);
    void *page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (page != MAP_FAILED)
        munmap(page, 1);
    bpf_link__destroy(link);
    return !link || probe->bss->calibration.tracepoints_are_preemptible;
}

/* A call that is refused leaves no file by which to find its pool. An empty file takes no page. */
static void find_huge_pools(struct calibrate_bpf *probe)
{
    size_t count = 0;

    /* A shift of 0 asks for the default size. */
    for (unsigned shift = 0; shift <= LARGEST_HUGE_SHIFT && count < MOST_HUGE_POOLS;
         shift = shift ? shift + 1 : probe->bss->layout.page_shift + 1) {
        int file = memfd_create("pool", MFD_CLOEXEC | MFD_HUGETLB | shift << MAP_HUGE_SHIFT);

        if (file < 0)
            continue;
        probe->bss->calibration.hugetlb_fd = (uint64_t)file;
        if (run(probe->progs.find_huge_pool))
            probe->bss->layout.huge_pools[count++] = probe->bss->calibration.huge_pool;
        close(file);
    }
}

static int find_layout(struct calibrate_bpf *probe, uint64_t *page, const struct zone_spans *zones,
                       struct failure *failure)
{
    *page = MARKER;
    if (!run(probe->progs.inspect_caller))
        return fail(failure, "this kernel describes a page in an unknown way" NEEDS_NEWER);
    if (!find_direct_map(probe, zones) || !find_page_array(probe) ||
        !find_inaccessible_bit(probe, page))
        return fail(failure, "cannot read this kernel's page tables" NEEDS_NEWER);
    return check_node(probe, page, failure);
}

static int measure(struct calibrate_bpf *probe, const struct zone_spans *zones,
                   struct failure *failure)
{
    size_t size = (size_t)1 << probe->bss->layout.page_shift;
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int result = -1;

    if (page == MAP_FAILED)
        return fail(failure, "cannot map a page: %s; free some memory", strerror(errno));
    /* Balancing leaves memory with a policy alone, and would otherwise move the page. */
    syscall(SYS_mbind, page, size, MODE_LOCAL, NULL, 0, 0);
    probe->bss->calibration.address = (uintptr_t)page;
    for (int attempt = 0; result && attempt < ATTEMPTS; attempt++)
        result = find_layout(probe, page, zones, failure);
    munmap(page, size);
    return result ? result : check_tail_page(probe, failure);
}

/* NULL, with errno set, if it fails. */
static struct calibrate_bpf *load_probe(void)
{
    struct calibrate_bpf *probe = calibrate_bpf__open_opts(&open_options);
    int error = probe ? calibrate_bpf__load(probe) : 0;

    if (!error)
        return probe;
    calibrate_bpf__destroy(probe);
    errno = -error;
    return NULL;
}

int calibrate(const struct machine *machine, struct calibrated_kernel *kernel,
              struct failure *failure)
{
    int max_nodes = kernel_max_nodes();

    if (max_nodes <= 0 || max_nodes > MAX_NODES)
        return fail(failure, "this kernel is built for %d nodes; numatrace needs one for 1 to %d",
                    max_nodes, MAX_NODES);
    struct calibrate_bpf *probe = load_probe();

    if (!probe)
        return explain_bpf_error(failure, errno, "load the BPF programs");
    probe->bss->layout = entry_format;
    probe->bss->layout.page_shift = machine->page_shift;
    probe->bss->layout.node_shift = 64 - (unsigned)__builtin_ctz((unsigned)max_nodes);
    probe->bss->layout.mask_size = ((unsigned)max_nodes + 63) / 64 * 8;
    probe->bss->layout.node_id_count = (unsigned)machine->node_id_count;
    find_huge_pools(probe);
    char *text = read_small_file("/proc/zoneinfo");
    struct zone_spans zones = zone_spans_parse(text, machine->page_shift);
    int result =
        zones.end
            ? measure(probe, &zones, failure)
            : fail(failure, "cannot tell the size of memory from /proc/zoneinfo; mount /proc");

    if (result == 0)
        *kernel =
            (struct calibrated_kernel){probe->bss->layout, tracepoints_are_preemptible(probe)};
    vector_free(&zones.list);
    free(text);
    calibrate_bpf__destroy(probe);
    return result;
}
