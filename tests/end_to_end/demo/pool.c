/*
 * A cache that wants its pool on the machine's last NUMA node. It clears the pool before it calls
 * mbind(), so the call succeeds and changes nothing. With --fixed it binds first.
 */
#include <err.h>
#include <numa.h>
#include <numaif.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>

#define POOL_SIZE (32UL << 20)

static int last_node(const struct bitmask *nodes)
{
    int node = numa_max_node();

    while (node > 0 && !numa_bitmask_isbitset(nodes, node))
        node--;
    return node;
}

static void clear_pool(char *pool)
{
    memset(pool, 0, POOL_SIZE);
}

static void bind_pool(char *pool, int node)
{
    struct bitmask *nodes = numa_bitmask_setbit(numa_allocate_nodemask(), node);

    if (mbind(pool, POOL_SIZE, MPOL_BIND, nodes->maskp, nodes->size + 1, 0) != 0)
        err(1, "mbind");
    numa_bitmask_free(nodes);
}

/* The mistake shows only when the pool is cleared from some other node. */
static void run_away_from(int node)
{
    for (int other = 0; other <= numa_max_node(); other++) {
        if (other != node && numa_run_on_node(other) == 0)
            return;
    }
    errx(1, "this needs a CPU on a node other than %d; try the lab", node);
}

int main(int argc, char **argv)
{
    bool fixed = argc > 1 && strcmp(argv[1], "--fixed") == 0;
    int node = last_node(numa_all_nodes_ptr);
    char *pool = mmap(NULL, POOL_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (pool == MAP_FAILED)
        err(1, "mmap");
    if (fixed) {
        /* A node that has only memory has no CPU to move to, and that is no error. */
        numa_run_on_node(node);
        bind_pool(pool, node);
        clear_pool(pool);
    } else {
        run_away_from(node);
        clear_pool(pool);
        bind_pool(pool, node);
    }
    return 0;
}
