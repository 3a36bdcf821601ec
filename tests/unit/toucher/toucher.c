/* Faults inside libc, and writes down what the BPF programs would have seen. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "snapshot.h"

static struct snapshot snapshot;
static volatile unsigned touching_line;

static void note_code(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[WIRE_PATH_SIZE];
    struct stat file;

    while (maps && snapshot.code_count < SNAPSHOT_CODE_LIMIT && fgets(line, sizeof(line), maps)) {
        struct vma_facts *vma = &snapshot.code[snapshot.code_count].vma;
        char *path = strchr(line, '/'), *rest;

        line[strcspn(line, "\n")] = '\0';
        if (!path || !strstr(line, " r-xp ") || stat(path, &file) < 0)
            continue;
        vma->start = strtoull(line, &rest, 16);
        vma->end = strtoull(rest + 1, &rest, 16);
        vma->pgoff = strtoull(rest + strlen(" r-xp "), NULL, 16) / sysconf(_SC_PAGESIZE);
        vma->flags = VMA_EXECUTABLE;
        vma->object = (struct object_key){.inode = file.st_ino, .device = 1};
        memcpy(snapshot.code[snapshot.code_count++].path, path, strlen(path));
    }
}

static void write_snapshot(int number, siginfo_t *info, void *context)
{
    const mcontext_t *registers = &((ucontext_t *)context)->uc_mcontext;
    struct stack_event *stack = &snapshot.stack;

    (void)number;
    stack->purpose = STACK_OF_TOUCH;
    stack->address = (__u64)info->si_addr;
#ifdef __aarch64__
    stack->pc = registers->pc;
    stack->sp = registers->sp;
    stack->fp = registers->regs[29];
    stack->lr = registers->regs[30];
#else
    stack->pc = registers->gregs[REG_RIP];
    stack->sp = registers->gregs[REG_RSP];
    stack->fp = registers->gregs[REG_RBP];
#endif
    stack->length = WIRE_STACK_SIZE;
    memcpy(stack->bytes, (const void *)stack->sp, stack->length);
    snapshot.line = touching_line;
    _exit(write(STDOUT_FILENO, &snapshot, sizeof(snapshot)) != sizeof(snapshot));
}

static inline __attribute__((always_inline)) void fill_pool(char *pool, size_t size)
{
    touching_line = __LINE__ + 1;
    memset(pool, 1, size);
    touching_line = 0;
}

int main(void)
{
    /* Room on the stack for the whole copy, however small the environment is. */
    volatile char padding[WIRE_STACK_SIZE] = {1};
    char *pool = mmap(NULL, 1 << 20, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    note_code();
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = write_snapshot, .sa_flags = SA_SIGINFO},
              NULL);
    fill_pool(pool, (size_t)sysconf(_SC_PAGESIZE));
    return padding[0];
}
