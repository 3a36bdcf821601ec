/* Child processes and threads that run at a moment the scenario chooses. */
#include "workload.h"

#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

static struct {
    pthread_t handle;
    pthread_barrier_t meeting;
    const char *label;
    task_body *body;
    struct range range;
} paused;

void run_on_cpu(int cpu)
{
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    REQUIRE(sched_setaffinity(0, sizeof(cpus), &cpus) == 0);
}

pid_t fork_paused(const char *label, task_body *body, struct range range)
{
    pid_t child = fork();
    int status;

    REQUIRE(child >= 0);
    if (child == 0) {
        REQUIRE(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0);
        report_task(label);
        REQUIRE(raise(SIGSTOP) == 0);
        body(range);
        _exit(0);
    }
    REQUIRE(waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status));
    return child;
}

int resume_for_status(pid_t child)
{
    int status;

    REQUIRE(kill(child, SIGCONT) == 0);
    REQUIRE(waitpid(child, &status, 0) == child);
    return status;
}

void resume(pid_t child)
{
    REQUIRE(resume_for_status(child) == 0);
}

void in_child(const char *label, task_body *body, struct range range)
{
    resume(fork_paused(label, body, range));
}

static void *run_paused_thread(void *unused)
{
    report_task(paused.label);
    pthread_barrier_wait(&paused.meeting);
    pthread_barrier_wait(&paused.meeting);
    paused.body(paused.range);
    return unused;
}

void start_paused_thread(const char *label, task_body *body, struct range range)
{
    paused.label = label;
    paused.body = body;
    paused.range = range;
    REQUIRE(pthread_barrier_init(&paused.meeting, NULL, 2) == 0);
    REQUIRE(pthread_create(&paused.handle, NULL, run_paused_thread, NULL) == 0);
    pthread_barrier_wait(&paused.meeting);
}

void wake_thread(void)
{
    pthread_barrier_wait(&paused.meeting);
}

void join_thread(void)
{
    REQUIRE(pthread_join(paused.handle, NULL) == 0);
    REQUIRE(pthread_barrier_destroy(&paused.meeting) == 0);
}

void in_thread(const char *label, task_body *body, struct range range)
{
    start_paused_thread(label, body, range);
    wake_thread();
    join_thread();
}
