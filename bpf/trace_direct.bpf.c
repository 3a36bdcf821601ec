/*
 * The same programs for kernels with bpf_rdonly_cast(). It is a build of its own because libbpf
 * needs CAP_SYS_ADMIN to look for a function that the kernel lacks, even a weak one.
 */
#define WITH_DIRECT_READS
#include "trace.bpf.c" // NOLINT(bugprone-suspicious-include)
