/* Whose policy and whose CPU decide. */
#include "support/workload.h"

#include <pthread.h>
#include <sys/wait.h>

SCENARIO(thread_not_covered)
{
    struct range buffer = map_private(4 * MIB);

    if (fixed)
        bind_thread(2);
    start_paused_thread("worker", write_pages, buffer);
    if (!fixed)
        bind_thread(2);
    wake_thread();
    join_thread();
    report_range("buffer", buffer);
}

/* Main binds itself only for a moment, so it never meant the worker to follow. */
SCENARIO(thread_outlives_policy)
{
    struct range buffer = map_private(4 * MIB);

    start_paused_thread("worker", write_pages, buffer);
    bind_thread(2);
    write_pages(part_of(buffer, 0, MIB));
    unbind_thread();
    wake_thread();
    join_thread();
    report_range("buffer", buffer);
}

/* Before exec this does what numactl --membind=2 does. */
SCENARIO(policy_overridden)
{
    if (!after_exec) {
        bind_thread(2);
        exec_again();
    }
    bind_thread(3);
    if (fixed)
        bind_thread(2);
    write_and_report(map_private(4 * MIB));
}

SCENARIO(remote_threads)
{
    if (fixed)
        run_on_cpu(1);
    report_range("buffer", written_on(1));
}

static void write_under_own_policy(struct range range)
{
    bind_thread(2);
    write_pages(range);
}

SCENARIO(thread_exit)
{
    struct range buffer = map_private(4 * MIB);

    in_thread("worker", write_under_own_policy, part_of(buffer, 0, MIB));
    write_and_report(buffer);
}

static pthread_t leader;

static void *outlive_leader(void *unused)
{
    (void)unused;
    REQUIRE(pthread_join(leader, NULL) == 0);
    report_range("buffer", written_on(2));
    _exit(0);
}

SCENARIO(leader_exits_first)
{
    pthread_t survivor;

    leader = pthread_self();
    REQUIRE(pthread_create(&survivor, NULL, outlive_leader, NULL) == 0);
    syscall(SYS_exit, 0);
}

static void write_first_half(struct range range)
{
    run_on_cpu(1);
    write_pages(part_of(range, 0, range.size / 2));
}

/* Two CPUs fault at once, and meet on the same pages. */
SCENARIO(concurrent_writers)
{
    struct range buffer = map_private(24 * MIB);

    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3), 0);
    start_paused_thread("worker", write_first_half, buffer);
    wake_thread();
    write_pages(buffer);
    join_thread();
    report_range("buffer", buffer);
}

SCENARIO(local_and_remote_faults)
{
    struct range near = map_private(4 * MIB);
    struct range far = map_private(4 * MIB);

    in_thread("near-worker", write_pages, near);
    in_thread("far-worker", write_under_own_policy, far);
    report_range("near", near);
    report_range("far", far);
}

enum {
    CROWD = 8,
    TURNS = 16,
};

static void churn_mapping(void)
{
    struct range scratch = {
        mmap(NULL, 16 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
        16 * PAGE};

    REQUIRE(scratch.start != MAP_FAILED);
    bind_range(scratch, 3);
    write_pages(scratch);
    advise(scratch, MADV_DONTNEED);
    REQUIRE(munmap(scratch.start, scratch.size) == 0);
}

static void *write_in_turns(void *share)
{
    struct range range = *(struct range *)share;

    for (size_t turn = 0; turn < TURNS; turn++) {
        write_pages(part_of(range, turn * range.size / TURNS, range.size / TURNS));
        churn_mapping();
    }
    return NULL;
}

/* The threads share CPU 0, so a kernel that can preempt them does so inside the hooks. */
SCENARIO(crowded_cpu)
{
    struct range buffer = map_private(4 * MIB * CROWD), shares[CROWD];
    pthread_t threads[CROWD];

    if (fixed)
        bind_range(buffer, 2);
    for (int i = 0; i < CROWD; i++) {
        shares[i] = part_of(buffer, 4 * MIB * i, 4 * MIB);
        REQUIRE(pthread_create(&threads[i], NULL, write_in_turns, &shares[i]) == 0);
    }
    for (int i = 0; i < CROWD; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    bind_range(buffer, 2);
    report_range("buffer", buffer);
}

/* No scenario: an untraced neighbour that passes through the same hooks until the guest ends. */
SCENARIO(stay_busy)
{
    require_lab();
    alarm(0);
    for (;;) {
        for (int turn = 0; turn < TURNS; turn++)
            churn_mapping();
        if (fork() == 0)
            _exit(0);
        wait(NULL);
    }
}
