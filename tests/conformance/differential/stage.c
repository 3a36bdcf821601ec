#include "stage.h"

#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "observe.h"

/* Keeps the arenas of one process apart, so that a report's regions cannot be confused. */
#define ARENA_SPACING (UINT64_C(3) << 30)

static char actor_path[32];
static int request_pipes[MAX_TASKS];
static int reply_pipes[MAX_TASKS];

/* Moves a descriptor to the number at which the actors expect it. */
static void hand_down(int fd, int number)
{
    if (fd < 0 || dup2(fd, number) < 0)
        err(2, "cannot make a descriptor for the actors");
    close(fd);
}

static void make_memfd(int number, uint64_t size)
{
    hand_down(memfd_create("differential", 0), number);
    if (ftruncate(number, (off_t)size) < 0)
        err(2, "ftruncate");
}

/* A guest reaches the build directory over 9p, where each exec takes many round trips. */
static void copy_actor_to_memory(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    int copy = memfd_create("actor", MFD_CLOEXEC);
    char block[65536];
    ssize_t length;

    if (file < 0 || copy < 0)
        err(2, "cannot load %s, which 'make differential' builds", path);
    while ((length = read(file, block, sizeof(block))) > 0)
        if (write(copy, block, (size_t)length) != length)
            err(2, "cannot copy %s", path);
    close(file);
    snprintf(actor_path, sizeof(actor_path), "/proc/self/fd/%d", copy);
}

void stage_prepare(const char *actor)
{
    copy_actor_to_memory(actor);
    /* Nobody waits for an actor, and the orphans among them must not pile up either. */
    signal(SIGCHLD, SIG_IGN);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    make_memfd(SCRATCH_FD, SCRATCH_SIZE);
    if (mmap(SCRATCH, SCRATCH_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED_NOREPLACE,
             SCRATCH_FD, 0) == MAP_FAILED)
        err(2, "cannot map the scratch memory");
    for (int slot = 0; slot < MAX_TASKS; slot++) {
        int requests[2];
        int replies[2];

        if (pipe2(requests, O_CLOEXEC) < 0 || pipe2(replies, O_CLOEXEC) < 0)
            err(2, "pipe");
        hand_down(requests[0], REQUEST_FD(slot));
        hand_down(replies[1], REPLY_FD(slot));
        request_pipes[slot] = requests[1];
        reply_pipes[slot] = replies[0];
    }
}

static void pin(pid_t tid, int cpu)
{
    cpu_set_t set;

    CPU_ZERO(&set);
    CPU_SET(cpu, &set);
    if (sched_setaffinity(tid, sizeof(set), &set) < 0)
        err(2, "cannot pin thread %d", tid);
}

static void send_request(int slot, const struct request *request)
{
    if (write(request_pipes[slot], request, sizeof(*request)) != sizeof(*request))
        err(2, "cannot reach an actor");
}

static int64_t await_reply(struct world *world, int slot, const struct process *process)
{
    struct pollfd watched[] = {{.fd = reply_pipes[slot], .events = POLLIN},
                               {.fd = process->pidfd, .events = POLLIN}};
    int64_t result = -1;

    if (poll(watched, ARRAY_SIZE(watched), -1) < 0)
        err(2, "poll");
    if (!watched[0].revents || read(reply_pipes[slot], &result, sizeof(result)) != sizeof(result))
        world_disagree(world, "the process died");
    return result;
}

int64_t stage_ask(struct world *world, const struct task *task, struct request request)
{
    if (world->disagreement[0])
        return -1;
    /* In an emulator, waking another CPU takes ten times as long as the operation. */
    if (sched_getcpu() != world->host->cpus[task->cpu])
        pin(0, world->host->cpus[task->cpu]);
    send_request(task->slot, &request);
    return await_reply(world, task->slot, task->process);
}

int64_t stage_require(struct world *world, int64_t result, const char *what)
{
    if (result < 0)
        world_disagree(world, "%s failed: %s", what, strerror((int)-result));
    return result;
}

pid_t stage_await_start(struct world *world, const struct task *starter, int slot)
{
    return world->disagreement[0] ? -1 : (pid_t)await_reply(world, slot, starter->process);
}

static void open_maps(struct process *process)
{
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/maps", process->pid);
    process->maps_fd = open(path, O_RDONLY | O_CLOEXEC);
}

void stage_adopt(struct process *process, pid_t pid)
{
    process->pid = pid;
    process->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    if (process->pidfd < 0)
        err(2, "cannot watch process %d", pid);
    open_maps(process);
}

void stage_renew(struct world *world, struct process *process)
{
    close(process->maps_fd);
    open_maps(process);
    memset(process->cells, 0, sizeof(process->cells));
    process->mapping_count = 0;
    process->base = world->next_base;
    world->next_base += ARENA_SPACING;
}

void stage_pin(const struct world *world, const struct task *task)
{
    pin(task->tid, world->host->cpus[task->cpu]);
}

void stage_open(struct world *world)
{
    struct process *process = &world->processes[0];
    struct task *task = &world->tasks[0];
    char *arguments[] = {"actor", "0", NULL};
    pid_t pid;

    make_memfd(MEMFD_FD, world->cell_size * MAX_CELLS);
    if (posix_spawn(&pid, actor_path, NULL, NULL, arguments, (char *[]){NULL}) != 0)
        errx(2, "cannot start an actor; this machine must allow executing a memfd");
    stage_adopt(process, pid);
    *task = (struct task){
        .process = process,
        .tid = pid,
        .cap_sys_nice = world->host->privileged,
        .policy = POLICY_DEFAULT,
    };
    stage_await_start(world, task, 0);
    stage_renew(world, process);
    stage_pin(world, task);
}

void stage_end_thread(struct task *task)
{
    send_request(task->slot, &(struct request){REQUEST_SYSCALL, {SYS_exit}});
    /* Until it is quite gone, a cpuset would still count it. */
    while (tgkill(task->process->pid, task->tid, 0) == 0)
        usleep(100);
    task->process = NULL;
}

void stage_end_process(struct world *world, struct process *process)
{
    if (world->page_log && !world->disagreement[0])
        observe_for_tracer(world, process);
    syscall(SYS_pidfd_send_signal, process->pidfd, SIGKILL, NULL, 0);
    poll(&(struct pollfd){.fd = process->pidfd, .events = POLLIN}, 1, -1);
    close(process->pidfd);
    close(process->maps_fd);
    process->pid = 0;
    for (int slot = 0; slot < MAX_TASKS; slot++)
        if (world->tasks[slot].process == process)
            world->tasks[slot].process = NULL;
}

void stage_close(struct world *world)
{
    for (int i = 0; i < MAX_PROCESSES; i++)
        if (world->processes[i].pid)
            stage_end_process(world, &world->processes[i]);
    close(MEMFD_FD);
    if (world->sysv_anchor)
        shmdt(world->sysv_anchor);
}
