/* Processes that share, replace and lose their address space. */
#include "support/workload.h"

#include <linux/sched.h>
#include <sched.h>
#include <sys/wait.h>

static void wait_for_success(pid_t child)
{
    int status;

    REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void bind_late(const char *label, struct range buffer)
{
    write_pages(buffer);
    set_range_policy(buffer, MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    report_range(label, buffer);
}

static int write_then_exec(void *buffer)
{
    write_pages(*(struct range *)buffer);
    exec_again();
}

/* The child's pages are the parent's, and its exec does not end the parent's address space. */
SCENARIO(vfork_child_writes)
{
    static char stack[64 * 1024] __attribute__((aligned(16)));
    struct range buffer = map_private(4 * MIB);
    struct range half = part_of(buffer, 0, 2 * MIB);

    if (after_exec) {
        report_range("child", written_on(3));
        return;
    }
    bind_range(buffer, 2);
    wait_for_success(
        clone(write_then_exec, stack + sizeof(stack), CLONE_VM | CLONE_VFORK | SIGCHLD, &half));
    write_and_report(buffer);
}

SCENARIO(exec_keeps_thread_policy)
{
    if (after_exec) {
        write_and_report(map_private(4 * MIB));
        return;
    }
    bind_thread(2);
    report_before_exec("old", written_on(3));
    exec_again();
}

static void bind_and_exec(struct range unused)
{
    (void)unused;
    bind_thread(3);
    exec_again();
}

/* The worker takes over the process's id, and its own policy is the one that survives. */
SCENARIO(exec_from_thread)
{
    if (after_exec) {
        write_and_report(map_private(4 * MIB));
        return;
    }
    report_before_exec("old", written_on(2));
    in_thread("worker", bind_and_exec, (struct range){0});
}

static void bind_late_and_die(struct range buffer)
{
    bind_late("buffer", buffer);
    raise(SIGKILL);
}

SCENARIO(killed)
{
    int status = resume_for_status(fork_paused("victim", bind_late_and_die, map_private(4 * MIB)));

    REQUIRE(WTERMSIG(status) == SIGKILL);
}

static void write_under_thread_policy(struct range buffer)
{
    bind_thread(2);
    write_pages(buffer);
    report_range("first", buffer);
}

/* The second process must get neither the first one's policy nor its pages. */
SCENARIO(reused_pid)
{
    struct range first = map_private(4 * MIB);
    struct range second = map_private(4 * MIB);
    pid_t pid = fork_paused("first", write_under_thread_policy, first);
    struct clone_args same_pid = {
        .exit_signal = SIGCHLD, .set_tid = (uintptr_t)&pid, .set_tid_size = 1};
    long child;

    resume(pid);
    child = syscall(SYS_clone3, &same_pid, sizeof(same_pid));
    if (child == 0) {
        write_pages(second);
        report_range("second", second);
        _exit(0);
    }
    REQUIRE(child == pid);
    wait_for_success(pid);
}

SCENARIO(pid_namespace)
{
    int channel[2];
    pid_t child;

    REQUIRE(pipe(channel) == 0 && unshare(CLONE_NEWPID) == 0);
    child = fork();
    if (child == 0) {
        REQUIRE(getpid() == 1);
        REQUIRE(read(channel[0], &outer_pid, sizeof(outer_pid)) == sizeof(outer_pid));
        report_task("contained");
        bind_late("buffer", map_private(4 * MIB));
        _exit(0);
    }
    REQUIRE(write(channel[1], &child, sizeof(child)) == sizeof(child));
    wait_for_success(child);
}
