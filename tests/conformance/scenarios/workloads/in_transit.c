/* Pages whose entries another thread keeps changing, while they are read from the tables or used.
 */
#include "support/workload.h"

#include <stdatomic.h>
#include <sys/uio.h>

#define SIZE (MIB / 4)
#define FEWEST_STEPS 200
#define FEWEST_ROUNDS 5

static task_body *disturb;
static atomic_int rounds;
static atomic_bool is_over;

static void keep_disturbing(struct range buffer)
{
    run_on_cpu(1);
    for (; !is_over; rounds++)
        disturb(buffer);
}

/* The tracepoint set reads a range before it is locked. This call is refused, and does nothing. */
static void have_read(struct range buffer)
{
    REQUIRE(syscall(SYS_mlock2, buffer.start, buffer.size, ~0U) == -1 && errno == EINVAL);
}

static struct range bound_late(void)
{
    struct range buffer = map_private(SIZE);

    write_pages(buffer);
    bind_range(buffer, 2);
    return buffer;
}

static void repeat_during(task_body *disturbance, task_body *step, struct range buffer)
{
    disturb = disturbance;
    start_paused_thread("worker", keep_disturbing, buffer);
    wake_thread();
    while (!rounds)
        continue;
    for (int steps = 0; steps < FEWEST_STEPS || rounds < FEWEST_ROUNDS; steps++)
        step(buffer);
    is_over = true;
    join_thread();
    report_range("buffer", buffer);
}

static void fail_to_move(struct range buffer)
{
    REQUIRE(try_to_move(0, buffer, 3) == SIZE / PAGE);
}

/* The kernel finds a pipe's references only after it has put migration entries in. */
static struct range held_by_pipe(struct range buffer)
{
    int ends[2];

    REQUIRE(pipe(ends) == 0 && fcntl(ends[1], F_SETPIPE_SZ, SIZE) >= 0);
    REQUIRE(vmsplice(ends[1], &(struct iovec){buffer.start, SIZE}, 1, 0) == SIZE);
    return buffer;
}

/* It clears each entry, finds the pin, and puts the entry back. */
static struct range pinned(struct range buffer)
{
    pin_pages(buffer);
    return buffer;
}

SCENARIO(reading_meets_migration_entry)
{
    repeat_during(fail_to_move, have_read, held_by_pipe(bound_late()));
}

SCENARIO(reading_meets_cleared_entry)
{
    repeat_during(fail_to_move, have_read, pinned(bound_late()));
}

SCENARIO(fault_meets_migration_entry)
{
    repeat_during(fail_to_move, read_pages, held_by_pipe(bound_late()));
}

SCENARIO(fault_meets_cleared_entry)
{
    repeat_during(fail_to_move, read_pages, pinned(bound_late()));
}
