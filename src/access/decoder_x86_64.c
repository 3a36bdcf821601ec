/* x86-64, through Zydis, which knows all of AVX-512 and which registers each instruction writes. */
#include <Zydis/Zydis.h>
#include <stdlib.h>
#include <sys/param.h>

#include "access/recall.h"
#include "util/memory.h"

#define CODE_SEGMENT_32_BIT 0x23
#define RSP 4
#define RBP 5
/* The upper halves of opcodes. */
#define SHORT_CONDITIONAL_JUMPS 0x7
#define LOOPS_AND_JUMPS 0xe

/* Places in the registers that ptrace() shows. */
enum {
    AT_RIP = 16,
    AT_CS,
    AT_FLAGS,
};

enum {
    CARRY_BIT = 0,
    ZERO_BIT = 6,
    SIGN_BIT = 7,
    OVERFLOW_BIT = 11,
};

struct x86_decoder {
    struct decoder common;
    ZydisDecoder zydis;
    struct recall recall;
};

struct decoded {
    ZydisDecodedInstruction whole;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    struct instruction *out;
};

static bool load_registers(const __u64 registers[WIRE_REGISTERS], struct processor *processor)
{
    /* rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, and r8 to r15. */
    static const uint8_t places[] = {10, 11, 12, 5, 19, 4, 13, 14, 9, 8, 7, 6, 3, 2, 1, 0};
    uint64_t flags = registers[AT_FLAGS];

    for (size_t number = 0; number < ARRAY_SIZE(places); number++)
        processor->values[number] = registers[places[number]];
    processor->known = (UINT32_C(1) << ARRAY_SIZE(places)) - 1;
    processor->pc = registers[AT_RIP];
    processor->flags = (struct flags){.are_known = true,
                                      .below_is_known = true,
                                      .zero = flags >> ZERO_BIT & 1,
                                      .negative = flags >> SIGN_BIT & 1,
                                      .overflow = flags >> OVERFLOW_BIT & 1,
                                      .below = flags >> CARRY_BIT & 1};
    return (uint16_t)registers[AT_CS] != CODE_SEGMENT_32_BIT;
}

/* The general register that it is, or is a part of. */
static uint8_t number_of(ZydisRegister name)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);

    if (name == ZYDIS_REGISTER_NONE)
        return NO_REGISTER;
    return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15 ? whole - ZYDIS_REGISTER_RAX
                                                                      : UNTRACKED;
}

static struct address address_of(const struct decoded *decoded, const ZydisDecodedOperand *operand)
{
    const ZydisDecodedOperandMem *memory = &operand->mem;
    struct address address = {
        .base = number_of(memory->base),
        .offset = {.source = number_of(memory->index),
                   .shift = memory->scale ? __builtin_ctz(memory->scale) : 0,
                   .constant = memory->disp.value},
        .size = MIN(operand->size / 8, UINT8_MAX),
        .is_written = operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE,
    };
    bool has_segment = memory->segment == ZYDIS_REGISTER_FS || memory->segment == ZYDIS_REGISTER_GS;

    if (memory->base == ZYDIS_REGISTER_RIP) {
        address.base = NO_REGISTER;
        address.offset.constant += decoded->out->pc + decoded->out->length;
    }
    if (memory->type != ZYDIS_MEMOP_TYPE_AGEN &&
        (has_segment || decoded->whole.address_width != 64))
        address.base = address.offset.source = UNTRACKED;
    return address;
}

static struct operand operand_of(const ZydisDecodedOperand *operand, bool is_signed)
{
    struct operand value = {UNTRACKED, MIN(operand->size / 8, 8), is_signed, 0, 0};

    if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        return constant_operand(operand->imm.value.u);
    if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY)
        value.source = IN_MEMORY;
    else if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
             (operand->reg.value < ZYDIS_REGISTER_AH || operand->reg.value > ZYDIS_REGISTER_BH))
        value.source = number_of(operand->reg.value);
    return value;
}

/* A push or a call uses the stack as well, which says nothing. Nor does a thread's own variable. */
static bool is_access(const struct decoded *decoded, const ZydisDecodedOperand *operand)
{
    const ZydisDecodedOperandMem *memory = &operand->mem;

    if (operand->type != ZYDIS_OPERAND_TYPE_MEMORY || memory->type == ZYDIS_MEMOP_TYPE_AGEN ||
        decoded->whole.mnemonic == ZYDIS_MNEMONIC_NOP)
        return false;
    if (memory->segment == ZYDIS_REGISTER_FS && memory->index == ZYDIS_REGISTER_NONE)
        return false;
    return operand->visibility != ZYDIS_OPERAND_VISIBILITY_HIDDEN ||
           memory->segment != ZYDIS_REGISTER_SS;
}

static void note_effects(const struct decoded *decoded)
{
    const ZydisAccessedFlags *flags = decoded->whole.cpu_flags;
    struct instruction *out = decoded->out;

    for (size_t i = 0; i < decoded->whole.operand_count; i++) {
        const ZydisDecodedOperand *operand = &decoded->operands[i];

        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
            operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE)
            out->written_registers |= register_bit(number_of(operand->reg.value));
        if (!is_access(decoded, operand) || out->address_count == ARRAY_SIZE(out->addresses))
            continue;
        struct address *address = &out->addresses[out->address_count++];

        *address = address_of(decoded, operand);
        /* A string instruction steps its pointers. */
        if (operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN)
            out->written_registers |= register_bit(address->base);
    }
    out->writes_flags = flags && (flags->modified | flags->set_0 | flags->set_1 | flags->undefined);
    out->repeats = decoded->whole.attributes &
                   (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE);
    out->is_atomic = decoded->whole.attributes & ZYDIS_ATTRIB_HAS_LOCK ||
                     decoded->whole.mnemonic == ZYDIS_MNEMONIC_XCHG;
}

static enum operation operation_of(ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
    case ZYDIS_MNEMONIC_MOVZX:
    case ZYDIS_MNEMONIC_MOVSX:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
        return OPERATION_MOVE;
    case ZYDIS_MNEMONIC_ADD:
    case ZYDIS_MNEMONIC_INC:
    case ZYDIS_MNEMONIC_DEC:
    case ZYDIS_MNEMONIC_LEA:
        return OPERATION_ADD;
    case ZYDIS_MNEMONIC_SUB:
    case ZYDIS_MNEMONIC_CMP:
        return OPERATION_SUBTRACT;
    case ZYDIS_MNEMONIC_AND:
    case ZYDIS_MNEMONIC_TEST:
        return OPERATION_AND;
    case ZYDIS_MNEMONIC_OR:
        return OPERATION_OR;
    case ZYDIS_MNEMONIC_XOR:
        return OPERATION_XOR;
    case ZYDIS_MNEMONIC_IMUL:
        return OPERATION_MULTIPLY;
    case ZYDIS_MNEMONIC_SHL:
    case ZYDIS_MNEMONIC_SHLX:
        return OPERATION_SHIFT_LEFT;
    case ZYDIS_MNEMONIC_SHR:
    case ZYDIS_MNEMONIC_SHRX:
    case ZYDIS_MNEMONIC_SAR:
    case ZYDIS_MNEMONIC_SARX:
        return OPERATION_SHIFT_RIGHT;
    default:
        return OPERATION_OTHER;
    }
}

static void note_arithmetic(const struct decoded *decoded)
{
    ZydisMnemonic mnemonic = decoded->whole.mnemonic;
    const ZydisDecodedOperand *first = &decoded->operands[0];
    size_t count = decoded->whole.operand_count_visible;
    const ZydisDecodedOperand *sources = count == 3 ? first + 1 : first;
    struct instruction *out = decoded->out;

    out->operation = operation_of(mnemonic);
    if (out->operation == OPERATION_OTHER || (mnemonic == ZYDIS_MNEMONIC_IMUL && count == 1)) {
        out->operation = OPERATION_OTHER;
        return;
    }
    struct operand target = operand_of(first, false);

    out->width = target.width;
    /* A narrower result keeps the rest of its register. */
    if (first->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE &&
        (target.source == IN_MEMORY || target.width >= 4))
        out->target = target.source;
    out->left =
        operand_of(&sources[0], mnemonic == ZYDIS_MNEMONIC_SAR || mnemonic == ZYDIS_MNEMONIC_SARX);
    if (mnemonic == ZYDIS_MNEMONIC_INC || mnemonic == ZYDIS_MNEMONIC_DEC) {
        out->right = constant_operand(mnemonic == ZYDIS_MNEMONIC_INC ? 1 : UINT64_MAX);
    } else if (mnemonic == ZYDIS_MNEMONIC_LEA) {
        struct address sum = address_of(decoded, &sources[1]);

        out->left = (struct operand){.source = sum.base};
        out->right = sum.offset;
        out->width = MIN(out->width, decoded->whole.address_width / 8);
    } else {
        out->right = operand_of(&sources[1], out->operation == OPERATION_MOVE &&
                                                 mnemonic != ZYDIS_MNEMONIC_MOVZX);
    }
    /* The usual way to clear a register does not depend on what it held. */
    if (mnemonic == ZYDIS_MNEMONIC_XOR && out->left.source < REGISTER_COUNT &&
        out->left.source == out->right.source)
        out->left = out->right = constant_operand(0);
}

static void note_condition(const struct decoded *decoded)
{
    static const struct {
        ZydisMnemonic jump, opposite;
        enum condition condition;
    } jumps[] = {
        {ZYDIS_MNEMONIC_JMP, ZYDIS_MNEMONIC_INVALID, CONDITION_ALWAYS},
        {ZYDIS_MNEMONIC_JZ, ZYDIS_MNEMONIC_JNZ, CONDITION_EQUAL},
        {ZYDIS_MNEMONIC_JB, ZYDIS_MNEMONIC_JNB, CONDITION_BELOW},
        {ZYDIS_MNEMONIC_JBE, ZYDIS_MNEMONIC_JNBE, CONDITION_BELOW_OR_EQUAL},
        {ZYDIS_MNEMONIC_JL, ZYDIS_MNEMONIC_JNL, CONDITION_LESS},
        {ZYDIS_MNEMONIC_JLE, ZYDIS_MNEMONIC_JNLE, CONDITION_LESS_OR_EQUAL},
        {ZYDIS_MNEMONIC_JS, ZYDIS_MNEMONIC_JNS, CONDITION_NEGATIVE},
    };
    ZydisMnemonic mnemonic = decoded->whole.mnemonic;

    for (size_t i = 0; i < ARRAY_SIZE(jumps); i++) {
        if (mnemonic == jumps[i].jump || mnemonic == jumps[i].opposite) {
            decoded->out->condition = jumps[i].condition;
            decoded->out->is_negated = mnemonic == jumps[i].opposite;
        }
    }
}

static enum operation flow_of(const ZydisDecodedInstruction *whole)
{
    switch (whole->meta.category) {
    case ZYDIS_CATEGORY_COND_BR:
    case ZYDIS_CATEGORY_UNCOND_BR:
        return whole->raw.imm[0].is_relative ? OPERATION_BRANCH : OPERATION_LEAVE;
    case ZYDIS_CATEGORY_CALL:
    case ZYDIS_CATEGORY_RET:
    case ZYDIS_CATEGORY_SYSCALL:
    case ZYDIS_CATEGORY_INTERRUPT:
        return OPERATION_LEAVE;
    case ZYDIS_CATEGORY_NOP:
    case ZYDIS_CATEGORY_WIDENOP:
        return OPERATION_PAD;
    default:
        return OPERATION_OTHER;
    }
}

static struct shape learn_shape(struct recall *recall, struct code_bytes code,
                                const ZydisDecodedInstruction *whole)
{
    struct shape shape = {.length = whole->length, .operation = (uint8_t)flow_of(whole)};
    size_t telling_bytes = whole->raw.disp.size     ? whole->raw.disp.offset
                           : whole->raw.imm[0].size ? whole->raw.imm[0].offset
                                                    : whole->length;

    if (shape.operation == OPERATION_BRANCH)
        shape.distance_size = whole->raw.imm[0].size / 8;
    else
        shape.uses_pc = whole->attributes & ZYDIS_ATTRIB_IS_RELATIVE;
    /* There the opcode comes last. */
    if (whole->encoding != ZYDIS_INSTRUCTION_ENCODING_3DNOW)
        recall_learn_shape(recall, code, telling_bytes, shape);
    return shape;
}

static void locate(struct instruction *out, struct code_bytes code, struct shape shape)
{
    const uint8_t *end = code.bytes + shape.length;
    uint64_t distance = shape.distance_size ? (uint64_t)(int8_t)end[-1] : 0;

    for (int i = 2; i <= shape.distance_size; i++)
        distance = distance << 8 | end[-i];
    out->pc = code.pc;
    out->length = shape.length;
    out->destination = shape.distance_size ? code.pc + shape.length + distance : 0;
}

static bool skim(struct decoder *common, struct code_bytes code, struct instruction *out)
{
    struct x86_decoder *decoder = (struct x86_decoder *)common;
    const struct shape *known = recall_shape(&decoder->recall, code);
    ZydisDecodedInstruction whole;

    if (!known && !ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder->zydis, NULL, code.bytes,
                                                              code.size, &whole)))
        return false;
    struct shape shape = known ? *known : learn_shape(&decoder->recall, code, &whole);

    locate(out, code, shape);
    out->operation = shape.operation;
    return true;
}

static bool decode_anew(struct x86_decoder *decoder, struct code_bytes code,
                        struct instruction *out)
{
    struct decoded decoded;

    if (!ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder->zydis, code.bytes, code.size, &decoded.whole,
                                             decoded.operands)))
        return false;
    struct shape shape = learn_shape(&decoder->recall, code, &decoded.whole);

    decoded.out = out;
    *out = (struct instruction){.operation = shape.operation, .target = NO_REGISTER};
    locate(out, code, shape);
    note_effects(&decoded);
    if (out->operation == OPERATION_BRANCH)
        note_condition(&decoded);
    else if (out->operation == OPERATION_OTHER)
        note_arithmetic(&decoded);
    recall_learn_whole(&decoder->recall, code, shape, out);
    return true;
}

static bool decode(struct decoder *common, struct code_bytes code, struct instruction *out)
{
    struct x86_decoder *decoder = (struct x86_decoder *)common;
    const struct shape *shape = recall_shape(&decoder->recall, code);
    const struct instruction *known = shape ? recall_whole(&decoder->recall, code, *shape) : NULL;

    if (!known)
        return decode_anew(decoder, code, out);
    *out = *known;
    locate(out, code, *shape);
    return true;
}

/* Such a branch ends in its distance from there, of one byte or of four. */
static size_t longest_loop(struct code_bytes code)
{
    size_t longest = 0;

    for (size_t end = 2; end <= code.size; end++) {
        /* Most bytes are near neither distance. */
        if ((uint8_t)(code.bytes[end - 1] + end + 3) > 3)
            continue;
        uint8_t before = code.bytes[end - 2];

        if (code.bytes[end - 1] == (uint8_t)-end && end <= -INT8_MIN &&
            (before >> 4 == SHORT_CONDITIONAL_JUMPS || before >> 4 == LOOPS_AND_JUMPS))
            longest = MAX(longest, end);
        else if (code.bytes[end - 1] == (uint8_t) - (end + 3) && end + 3 <= code.size &&
                 code.bytes[end + 2] == UINT8_MAX)
            longest = end + 3;
    }
    return longest;
}

static void close_decoder(struct decoder *decoder)
{
    free(decoder);
}

struct decoder *decoder_for_x86_64(void)
{
    struct x86_decoder *decoder = xcalloc(1, sizeof(*decoder));

    decoder->common = (struct decoder){.load_registers = load_registers,
                                       .decode = decode,
                                       .skim = skim,
                                       .longest_loop = longest_loop,
                                       .close = close_decoder,
                                       .shortest_instruction = 1,
                                       .longest_instruction = ZYDIS_MAX_INSTRUCTION_LENGTH,
                                       .stack_pointer = RSP,
                                       .frame_pointer = RBP,
                                       .link_register = NO_REGISTER};
    if (ZYAN_SUCCESS(
            ZydisDecoderInit(&decoder->zydis, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64)))
        return &decoder->common;
    free(decoder);
    return NULL;
}
