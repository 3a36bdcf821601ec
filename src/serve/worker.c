#include "serve/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/threads.h"

/* It may be reading debug information from a file system that hangs. */
#define LONGEST_WORK_SECONDS 300

struct worker {
    struct worker_job job;
    pthread_t thread; /* forks, which may take a while, and then waits for the copy */
    sem_t has_forked;
    int file;
    pid_t copy; /* negative if there is none */
    int error;
};

/* Under a memory limit, a report is the lesser loss. */
static void volunteer_for_oom_kill(void)
{
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);

    if (fd < 0)
        return;
    dprintf(fd, "1000");
    close(fd);
}

static int work(const struct worker *worker, pid_t parent)
{
    sigset_t alarm_only;

    if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != parent)
        return EXIT_FAILURE;
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    signal(SIGALRM, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &alarm_only, NULL);
    alarm(LONGEST_WORK_SECONDS);
    volunteer_for_oom_kill();
    FILE *out = packed_open_stream(worker->file);

    if (!out)
        return EXIT_FAILURE;
    worker->job.write(worker->job.context, out);
    return fclose(out) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static void *fork_and_wait(void *context)
{
    struct worker *worker = context;
    pid_t parent = getpid();
    siginfo_t ending;

    worker->copy = worker->job.feed.fork(worker->job.feed.context);
    if (worker->copy == 0)
        _exit(work(worker, parent));
    worker->error = errno;
    sem_post(&worker->has_forked);
    /* It stays a zombie, so that worker_cancel() cannot kill a stranger. */
    if (worker->copy > 0)
        waitid(P_PID, worker->copy, &ending, WEXITED | WNOWAIT);
    eventfd_write(worker->job.done_fd, 1);
    return NULL;
}

static void worker_free(struct worker *worker)
{
    if (worker->file >= 0)
        close(worker->file);
    sem_destroy(&worker->has_forked);
    free(worker);
}

struct worker *worker_start(struct worker_job job, struct failure *failure)
{
    struct worker *worker = xcalloc(1, sizeof(*worker));

    worker->job = job;
    sem_init(&worker->has_forked, false, 0);
    /* If it was inherited as ignored, the copy's status would be thrown away. */
    signal(SIGCHLD, SIG_DFL);
    worker->file = memfd_create("report", MFD_CLOEXEC);
    if (worker->file < 0)
        fail(failure, "cannot make a report: %s; raise 'ulimit -n'", strerror(errno));
    else if (thread_start(&worker->thread, fork_and_wait, worker, failure) == 0)
        return worker;
    worker_free(worker);
    return NULL;
}

static int reap(struct worker *worker, struct failure *failure)
{
    int status = 0;

    pthread_join(worker->thread, NULL);
    if (worker->copy < 0)
        return fail(failure, "cannot fork to make a report: %s; raise the limit on tasks or memory",
                    strerror(worker->error));
    waitpid(worker->copy, &status, 0);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        return fail(failure, "a report took over %d s; narrow the scope", LONGEST_WORK_SECONDS);
    if (WIFSIGNALED(status))
        return fail(failure, "a report was ended by SIG%s; %s", sigabbrev_np(WTERMSIG(status)),
                    WTERMSIG(status) == SIGKILL ? "raise the limit on memory" : "try again");
    return status ? fail(failure, "a report could not be written; free some memory") : 0;
}

struct packed *worker_finish(struct worker *worker, struct failure *failure)
{
    struct packed *packed = reap(worker, failure) == 0 ? packed_map(worker->file) : NULL;

    if (!packed && !*failure->text)
        fail(failure, "a report could not be read; free some memory");
    worker_free(worker);
    return packed;
}

void worker_cancel(struct worker *worker)
{
    struct failure ignored;

    if (!worker)
        return;
    while (sem_wait(&worker->has_forked) < 0 && errno == EINTR)
        continue;
    if (worker->copy > 0)
        kill(worker->copy, SIGKILL);
    reap(worker, &ignored);
    worker_free(worker);
}
