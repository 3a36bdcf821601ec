/* How each BPF object is opened. */
#ifndef NUMATRACE_CAPTURE_OPEN_OPTIONS_H
#define NUMATRACE_CAPTURE_OPEN_OPTIONS_H

#include <bpf/libbpf.h>

#include "host/kernel_btf.h"

/*
 * Unless the kernel's BTF is named, libbpf looks for a type that it lacks in every module. That
 * needs CAP_SYS_ADMIN, and the programs read no type of a module.
 */
static const struct bpf_object_open_opts open_options = {
    .sz = sizeof(open_options),
    .btf_custom_path = KERNEL_BTF_PATH,
};

#endif
