/* Carries out requests and judges nothing. It is linked statically, to fork and exec quickly. */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "protocol.h"

#define THREAD_STACK_SIZE 131072

static int slots[MAX_TASKS];

static void serve(int slot) __attribute__((noreturn));

static void reply(int slot, int64_t result)
{
    if (write(REPLY_FD(slot), &result, sizeof(result)) != sizeof(result))
        _exit(1);
}

static int64_t make_syscall(const uint64_t *words)
{
    long result =
        syscall((long)words[0], words[1], words[2], words[3], words[4], words[5], words[6]);

    return result == -1 ? -errno : result;
}

static void touch(uint64_t address, uint64_t stride, uint64_t steps, uint64_t writes)
{
    for (; steps; steps >>= 1, address += stride) {
        volatile char *byte = (volatile char *)address;

        if ((steps & 1) && writes)
            *byte = 1;
        else if (steps & 1)
            (void)*byte;
    }
}

static void *thread_main(void *slot)
{
    serve(*(int *)slot);
}

static void start_thread(int slot)
{
    pthread_attr_t attributes;
    pthread_t thread;

    slots[slot] = slot;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
    errno = pthread_create(&thread, &attributes, thread_main, &slots[slot]);
    if (errno)
        err(1, "pthread_create");
    pthread_attr_destroy(&attributes);
}

/* Returns the slot that the caller serves from now on. */
static int start_process(int slot, int child_slot)
{
    pid_t child = fork();

    if (child < 0)
        err(1, "fork");
    if (child > 0)
        return slot;
    reply(child_slot, gettid());
    return child_slot;
}

static void serve(int slot)
{
    struct request request;
    const uint64_t *words = request.arguments;

    reply(slot, gettid());
    while (read(REQUEST_FD(slot), &request, sizeof(request)) == sizeof(request)) {
        int asked = slot;
        int64_t result = 0;

        if (request.kind == REQUEST_SYSCALL) {
            result = make_syscall(words);
        } else if (request.kind == REQUEST_TOUCH) {
            touch(words[0], words[1], words[2], words[3]);
        } else if (request.kind == REQUEST_THREAD) {
            start_thread((int)words[0]);
        } else if (request.kind == REQUEST_FORK) {
            slot = start_process(slot, (int)words[0]);
        } else {
            char name[] = {(char)('0' + slot), '\0'};

            execl("/proc/self/exe", "actor", name, NULL);
            err(1, "exec");
        }
        if (slot == asked)
            reply(slot, result);
    }
    _exit(0); /* the test has gone */
}

int main(int argc, char **argv)
{
    if (argc != 2 || mmap((void *)SCRATCH_ADDRESS, SCRATCH_SIZE, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_FIXED_NOREPLACE, SCRATCH_FD, 0) == MAP_FAILED)
        errx(2, "this program is started by the differential test; run that instead");
    serve(argv[1][0] - '0');
}
