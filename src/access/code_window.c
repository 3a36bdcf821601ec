#include "access/code_window.h"

#include <sys/param.h>

#define WINDOW_SIZE ((size_t)WIRE_CODE_CHUNKS * WIRE_CHUNK_SIZE)
/* A reading of x86 code from a wrong byte nearly always falls into step within this many. */
#define BYTES_READ_BEHIND 56

struct code_window code_window_of(struct decoder *decoder, const struct interrupt_event *event,
                                  uint64_t pc)
{
    uint64_t first = (pc - event->code_start) / WIRE_CHUNK_SIZE, end = first;

    while (end < WIRE_CODE_CHUNKS && event->code_mask >> end & 1)
        end++;
    if (end == first)
        return (struct code_window){.decoder = decoder};
    while (first && event->code_mask >> (first - 1) & 1)
        first--;
    return (struct code_window){decoder,
                                {event->code + first * WIRE_CHUNK_SIZE,
                                 (end - first) * WIRE_CHUNK_SIZE,
                                 event->code_start + first * WIRE_CHUNK_SIZE}};
}

static bool code_from(const struct code_window *window, uint64_t pc, struct code_bytes *code)
{
    uint64_t offset = pc - window->code.pc;

    if (offset >= window->code.size)
        return false;
    *code = (struct code_bytes){window->code.bytes + offset, window->code.size - offset, pc};
    return true;
}

bool code_window_decode(const struct code_window *window, uint64_t pc, struct instruction *out)
{
    struct code_bytes code;

    return code_from(window, pc, &code) && window->decoder->decode(window->decoder, code, out);
}

static bool skim(const struct code_window *window, uint64_t pc, struct instruction *out)
{
    struct code_bytes code;

    return code_from(window, pc, &code) && window->decoder->skim(window->decoder, code, out);
}

static size_t longest_loop(const struct code_window *window, uint64_t pc)
{
    struct code_bytes code;

    if (!code_from(window, pc, &code))
        return 0;
    return window->decoder->longest_loop ? window->decoder->longest_loop(code) : code.size;
}

/* The end of a loop's body: from the last place where paths meet, to the branch back. */
static struct trail trail_round_loop(const struct code_window *window,
                                     const struct processor *processor)
{
    uint64_t pcs[WINDOW_SIZE];
    bool is_jumped_to[WINDOW_SIZE] = {false};
    struct instruction instruction = {0};
    struct trail trail = {0};
    size_t count = 0;
    uint64_t end = processor->pc + longest_loop(window, processor->pc);

    for (uint64_t pc = processor->pc;
         pc < end && !trail.closes_loop && skim(window, pc, &instruction);
         pc += instruction.length) {
        uint64_t distance = instruction.destination - processor->pc;

        if (is_jumped_to[pc - processor->pc])
            count = 0;
        pcs[count++] = pc;
        if (instruction.operation != OPERATION_BRANCH || distance >= WINDOW_SIZE)
            continue;
        is_jumped_to[distance] = true;
        trail.closes_loop = !distance && code_window_decode(window, pc, &instruction) &&
                            processor_takes_branch(processor, &instruction) != CERTAINLY_NOT;
    }
    while (trail.closes_loop && count && trail.count < LONGEST_TRAIL)
        trail.pcs[trail.count++] = pcs[--count];
    return trail;
}

/*
 * x86 code cannot be read backwards. But one of any 15 bytes in a row starts an instruction, so
 * what all readings from those agree on is certain.
 */
static struct trail trail_in_line(const struct code_window *window, uint64_t pc)
{
    const struct decoder *decoder = window->decoder;
    size_t size = MIN(pc - window->code.pc, BYTES_READ_BEHIND);
    /* By offset from `start`: how many read instructions end there, and where the last began. */
    uint8_t arrivals[BYTES_READ_BEHIND + 1] = {0}, came_from[BYTES_READ_BEHIND + 1] = {0};
    uint64_t start = pc - size;
    struct instruction instruction;
    struct trail trail = {0};

    for (size_t offset = 0; offset < size; offset += decoder->shortest_instruction) {
        if ((offset >= decoder->longest_instruction && !arrivals[offset]) ||
            !skim(window, start + offset, &instruction) || offset + instruction.length > size)
            continue;
        arrivals[offset + instruction.length]++;
        came_from[offset + instruction.length] = (uint8_t)offset;
    }
    for (size_t offset = size; offset >= decoder->longest_instruction && arrivals[offset] == 1 &&
                               trail.count < LONGEST_TRAIL;
         offset = came_from[offset])
        trail.pcs[trail.count++] = start + came_from[offset];
    return trail;
}

/* Unoptimised code has jumps to the next instruction. */
static bool falls_through(const struct processor *processor, const struct instruction *last)
{
    if (last->operation == OPERATION_BRANCH)
        return last->destination == processor->pc ||
               processor_takes_branch(processor, last) != CERTAINLY;
    return last->operation != OPERATION_LEAVE && last->operation != OPERATION_PAD;
}

struct trail code_window_trail(const struct code_window *window, const struct processor *processor)
{
    struct trail trail = trail_round_loop(window, processor);
    struct instruction last;

    if (trail.closes_loop)
        return trail;
    trail = trail_in_line(window, processor->pc);
    if (trail.count &&
        !(code_window_decode(window, trail.pcs[0], &last) && falls_through(processor, &last)))
        trail.count = 0;
    return trail;
}
