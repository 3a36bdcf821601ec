#include "capture/calibration.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "calibrate.skel.h"
#include "capture/bpf_errors.h"
#include "capture/kernel_btf.h"
#include "util/memory.h"
#include "util/small_file.h"

/* Any value will do that memory is unlikely to hold. */
#define MARKER UINT64_C(0x6e756d6174726163)
#define MOST_LEVELS 5
#define FEWEST_LEVELS 2

#if defined(__x86_64__)
/* An entry for an inaccessible page has its address inverted. */
static const struct kernel_layout entry_format = {
    .present_bits = 1, .inverted_unless = 1, .leaf_bits = 0x80, .leaf_value = 0x80};
static const unsigned inaccessible_bits[] = {8};
/* Memory encryption takes its bit from above this width. */
#define PHYSICAL_BITS 46
#define DIRECT_MAP_ALIGNMENT (UINT64_C(1) << 30)
#elif defined(__aarch64__)
static const struct kernel_layout entry_format = {.present_bits = 1, .leaf_bits = 2};
/* Before 6.10, and since. Each kernel uses the other bit in its swap entries. */
static const unsigned inaccessible_bits[] = {58, 11};
#define PHYSICAL_BITS 48
#define DIRECT_MAP_ALIGNMENT (UINT64_C(1) << 25)
#else
#error "describe this architecture's page-table entries here"
#endif

/* Each zone lists the pages that it spans, and later its first. */
static uint64_t end_of_physical_memory(unsigned page_shift)
{
    char *text = read_small_file("/proc/zoneinfo");
    uint64_t highest = 0, spanned = 0;

    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        line += strspn(line, " ");
        if (!strncmp(line, "spanned", strlen("spanned")))
            spanned = strtoull(line + strlen("spanned"), NULL, 10);
        if (!strncmp(line, "start_pfn:", strlen("start_pfn:"))) {
            uint64_t end = strtoull(line + strlen("start_pfn:"), NULL, 10) + spanned;

            highest = end > highest ? end : highest;
        }
    }
    free(text);
    return highest << page_shift;
}

static uint64_t address_bits(unsigned width, unsigned page_shift)
{
    return (UINT64_C(1) << width) - (UINT64_C(1) << page_shift);
}

static bool run(const struct bpf_program *program)
{
    LIBBPF_OPTS(bpf_test_run_opts, options);

    return bpf_prog_test_run_opts(bpf_program__fd(program), &options) == 0 && options.retval;
}

static bool finds_marker(const struct calibrate_bpf *probe)
{
    return run(probe->progs.try_layout) && probe->bss->calibration.first_word == MARKER;
}

/*
 * The direct map starts at an aligned address at most the size of memory below our top table.
 * Only the right start, with the right number of levels, leads to the marker.
 */
static bool find_direct_map(struct calibrate_bpf *probe, uint64_t memory_end)
{
    struct kernel_layout *layout = &probe->bss->layout;
    const struct calibration *result = &probe->bss->calibration;
    unsigned width = 64 - (unsigned)__builtin_clzll(memory_end - 1);

    /* A wrong guess reads nonsense; the narrow mask keeps what that leads to inside the map. */
    layout->address_bits = address_bits(width, layout->page_shift);
    for (uint64_t below = 0; below <= memory_end; below += DIRECT_MAP_ALIGNMENT) {
        layout->direct_map = (result->top_table & -DIRECT_MAP_ALIGNMENT) - below;
        for (layout->levels = MOST_LEVELS; layout->levels >= FEWEST_LEVELS; layout->levels--) {
            if (!finds_marker(probe))
                continue;
            layout->address_bits =
                address_bits(width > PHYSICAL_BITS ? width : PHYSICAL_BITS, layout->page_shift);
            layout->page_array = result->page - result->frame * result->page_struct_size;
            return true;
        }
    }
    return false;
}

/* Automatic balancing and PROT_NONE leave a page in place, but mark its entry in another way. */
static bool find_inaccessible_bit(struct calibrate_bpf *probe, void *page)
{
    struct kernel_layout *layout = &probe->bss->layout;
    size_t size = (size_t)1 << layout->page_shift;
    bool found = false;

    if (mprotect(page, size, PROT_NONE))
        return false;
    for (size_t i = 0; !found && i < ARRAY_SIZE(inaccessible_bits); i++) {
        layout->present_bits = entry_format.present_bits | UINT64_C(1) << inaccessible_bits[i];
        found = finds_marker(probe);
    }
    return mprotect(page, size, PROT_READ) == 0 && found;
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

static int measure(struct calibrate_bpf *probe, uint64_t *page, struct failure *failure)
{
    struct iovec content = {page, sizeof(*page)};
    uint64_t memory_end = end_of_physical_memory(probe->bss->layout.page_shift);
    int pipe_ends[2];

    if (!memory_end)
        return fail(failure, "cannot tell the size of memory from /proc/zoneinfo; mount /proc");
    if (pipe2(pipe_ends, O_CLOEXEC))
        return fail(failure, "cannot make a pipe: %s; raise ulimit -n", strerror(errno));
    /* Balancing leaves memory with a policy alone, and would otherwise hide the page at random. */
    syscall(SYS_mbind, page, sizeof(*page), MODE_LOCAL, NULL, 0, 0);
    *page = MARKER;
    probe->bss->calibration.address = (uintptr_t)page;
    probe->bss->calibration.pipe_fd = (uint64_t)pipe_ends[0];
    /* The pipe names the page's struct page, and its reference keeps the page from moving. */
    bool found = vmsplice(pipe_ends[1], &content, 1, 0) > 0 && run(probe->progs.inspect_caller) &&
                 find_direct_map(probe, memory_end) && find_inaccessible_bit(probe, page);
    int result = found
                     ? check_node(probe, page, failure)
                     : fail(failure, "cannot read this kernel's page tables; if it is locked down "
                                     "for confidentiality, boot it with lockdown=integrity");

    close(pipe_ends[0]);
    close(pipe_ends[1]);
    return result;
}

int calibrate(const struct machine *machine, struct kernel_layout *layout, struct failure *failure)
{
    size_t page_size = (size_t)1 << machine->page_shift;
    int max_nodes = kernel_max_nodes();

    if (max_nodes <= 0 || max_nodes > MAX_NODES)
        return fail(failure, "this kernel is built for %d nodes; numatrace needs one for 1 to %d",
                    max_nodes, MAX_NODES);
    struct calibrate_bpf *probe = calibrate_bpf__open_and_load();

    if (!probe)
        return explain_bpf_error(failure, errno, "load the BPF programs");
    probe->bss->layout = entry_format;
    probe->bss->layout.page_shift = machine->page_shift;
    probe->bss->layout.node_shift = 64 - (unsigned)__builtin_ctz((unsigned)max_nodes);
    probe->bss->layout.mask_size = ((unsigned)max_nodes + 63) / 64 * 8;
    probe->bss->layout.node_id_count = (unsigned)machine->node_id_count;
    void *page = mmap(NULL, page_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int result = page == MAP_FAILED ? fail(failure, "cannot map a page: %s", strerror(errno))
                                    : measure(probe, page, failure);

    if (result == 0)
        *layout = probe->bss->layout;
    if (page != MAP_FAILED)
        munmap(page, page_size);
    calibrate_bpf__destroy(probe);
    return result;
}
