/* libnuma's wrappers, for the static build: libnuma.a drags in the name resolver. */
#include <numaif.h>
#include <sys/syscall.h>
#include <unistd.h>

long mbind(void *start, unsigned long len, int mode, const unsigned long *nmask,
           unsigned long maxnode, unsigned flags)
{
    return syscall(SYS_mbind, start, len, mode, nmask, maxnode, flags);
}

long set_mempolicy(int mode, const unsigned long *nmask, unsigned long maxnode)
{
    return syscall(SYS_set_mempolicy, mode, nmask, maxnode);
}

long get_mempolicy(int *mode, unsigned long *nmask, unsigned long maxnode, void *addr,
                   unsigned flags)
{
    return syscall(SYS_get_mempolicy, mode, nmask, maxnode, addr, flags);
}

long move_pages(int pid, unsigned long count, void **pages, const int *nodes, int *status,
                int flags)
{
    return syscall(SYS_move_pages, pid, count, pages, nodes, status, flags);
}

long migrate_pages(int pid, unsigned long maxnode, const unsigned long *frommask,
                   const unsigned long *tomask)
{
    return syscall(SYS_migrate_pages, pid, maxnode, frommask, tomask);
}
