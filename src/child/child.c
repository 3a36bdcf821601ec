#include "child/child.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child/account.h"
#include "util/exit_status.h"
#include "util/memory.h"

/* Why the child could not become the command. */
struct refusal {
    int error;
    int of_account;
};

static _Noreturn void wait_and_exec(int release_socket, char **command,
                                    const struct passwd *account)
{
    char go;

    /* If numatrace gives up or dies, the socket closes and the command is never run. */
    if (TEMP_FAILURE_RETRY(read(release_socket, &go, 1)) == 1) {
        struct refusal refusal = {.of_account = account && account_enter(account) < 0};

        if (!refusal.of_account)
            execvp(command[0], command);
        refusal.error = errno;
        send(release_socket, &refusal, sizeof(refusal), MSG_NOSIGNAL);
    }
    _exit(STATUS_ERROR);
}

static int cannot_fork(struct failure *failure)
{
    return fail(failure, "cannot start a process: %s; check the limits that 'ulimit -a' shows",
                strerror(errno));
}

int child_fork(struct child *child, char **command, const struct passwd *account,
               struct failure *failure)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
        return cannot_fork(failure);
    pid_t pid = fork();

    if (pid < 0) {
        cannot_fork(failure);
        close(ends[0]);
        close(ends[1]);
        return -1;
    }
    close(ends[pid == 0 ? 0 : 1]);
    if (pid == 0)
        wait_and_exec(ends[1], command, account);
    /* An inherited SIG_IGN would throw the command's status away. */
    signal(SIGCHLD, SIG_DFL);
    *child = (struct child){.pid = pid, .release_socket = ends[0], .name = command[0]};
    return 0;
}

static int explain_exec_error(const char *name, int error, struct failure *failure)
{
    if (error != ENOENT) {
        fail(failure, "cannot run '%.300s': %s; check that it is a program with execute permission",
             name, strerror(error));
        return STATUS_CANNOT_EXECUTE;
    }
    if (strchr(name, '/') && access(name, F_OK) == 0)
        fail(failure, "cannot run '%.300s': its interpreter is not found; check its #! line", name);
    else
        fail(failure, "cannot run '%.300s': command not found; check its spelling and PATH", name);
    return STATUS_NOT_FOUND;
}

int child_release(struct child *child, struct failure *failure)
{
    struct refusal refusal;

    /* A successful exec closes the other end. */
    if (send(child->release_socket, "", 1, MSG_NOSIGNAL) == 1 &&
        TEMP_FAILURE_RETRY(recv(child->release_socket, &refusal, sizeof(refusal), MSG_WAITALL)) ==
            sizeof(refusal)) {
        child_abandon(child);
        if (!refusal.of_account)
            return explain_exec_error(child->name, refusal.error, failure);
        fail(failure, "cannot change user: %s; --user needs root, or CAP_SETUID and CAP_SETGID",
             strerror(refusal.error));
        return STATUS_ERROR;
    }
    close(child->release_socket);
    child->release_socket = -1;
    return 0;
}

void child_abandon(struct child *child)
{
    if (child->release_socket < 0)
        return;
    close(child->release_socket);
    child->release_socket = -1;
    kill(child->pid, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(child->pid, NULL, 0));
}

int child_exit_status(int wait_status)
{
    return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status)
                                  : STATUS_SIGNAL_BASE + WTERMSIG(wait_status);
}

int child_check_end(const struct child *child, int wait_status, struct failure *failure)
{
    if (WIFEXITED(wait_status))
        return 0;
    int number = WTERMSIG(wait_status);

    /* The terminal has echoed ^C. */
    if (number == SIGINT && isatty(STDERR_FILENO))
        fputc('\n', stderr);
    if (number == SIGINT || number == SIGPIPE)
        return 0;
    return fail(failure, "%.300s was ended by signal %d (%s)%s", child->name, number,
                strsignal(number), WCOREDUMP(wait_status) ? ", core dumped" : "");
}
