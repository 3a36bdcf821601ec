/* One kind of CPU's code and registers, as a library reads them. */
#ifndef NUMATRACE_ACCESS_DECODER_H
#define NUMATRACE_ACCESS_DECODER_H

#include "access/processor.h"

struct code_bytes {
    const uint8_t *bytes;
    size_t size;
    uint64_t pc; /* of the first */
};

struct decoder {
    /* False unless they are those of a 64-bit program. Leaves the stack alone. */
    bool (*load_registers)(const __u64 registers[WIRE_REGISTERS], struct processor *processor);
    /* False if the bytes are no instruction that it knows. */
    bool (*decode)(struct decoder *decoder, struct code_bytes code, struct instruction *out);
    /* The same, but quicker: only `pc`, `length` and a branch's `destination` are filled in. */
    bool (*skim)(struct decoder *decoder, struct code_bytes code, struct instruction *out);
    /* How many of the bytes may have a branch back to the first. NULL stands for all. */
    size_t (*longest_loop)(struct code_bytes code);
    void (*close)(struct decoder *decoder);
    uint8_t shortest_instruction;
    uint8_t longest_instruction;
    uint8_t stack_pointer;
    uint8_t frame_pointer;
    uint8_t link_register; /* or NO_REGISTER */
    /* Its interrupts come before the instruction that is waiting for memory, and not after it. */
    bool stops_at_stall;
};

/* A build has only its own, and the tests have both. NULL if the library fails. */
struct decoder *decoder_for_x86_64(void);
struct decoder *decoder_for_arm64(void);

#if defined(__aarch64__)
#define decoder_for_this_machine decoder_for_arm64
#else
#define decoder_for_this_machine decoder_for_x86_64
#endif

#endif
