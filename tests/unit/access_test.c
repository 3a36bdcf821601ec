/* From registers and code to an address, on both architectures. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "access/access.h"
#include "access_samples.h"

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CODE UINT64_C(0x401000)
#define STACK UINT64_C(0x7ffc00001000)
#define ARRAY UINT64_C(0x7f0000000000)
#define OTHER UINT64_C(0x7e0000000000)
#define X86_ZERO_FLAG 0x40
#define X86_CARRY_FLAG 1

/* Places in the registers that ptrace() shows. */
enum {
    RBP = 4,
    RBX,
    RAX = 10,
    RCX,
    RDX,
    RSI,
    RDI,
    RIP = 16,
    CS,
    FLAGS,
    RSP
};
enum {
    X0,
    X1,
    X2,
    X3,
    SP = 31,
    PC,
    PSTATE
};

static struct decoder *x86_64, *arm64, *decoder;
static struct interrupt_event event;
static __u64 *const registers = event.registers;

/* Stops the thread before the instruction with that index. */
static void stop(struct decoder *kind, const char *const *instructions, size_t index)
{
    size_t size = WIRE_CHUNK_SIZE;

    decoder = kind;
    event = (struct interrupt_event){.code_start = CODE - size,
                                     .stack_start = STACK - 128,
                                     .code_mask = UINT32_MAX,
                                     .stack_mask = UINT32_MAX};
    memset(event.code, kind == x86_64 ? 0xcc : 0, sizeof(event.code));
    registers[kind == x86_64 ? RSP : SP] = STACK;
    for (size_t i = 0; instructions[i]; i++) {
        if (i == index)
            registers[kind == x86_64 ? RIP : PC] = event.code_start + size;
        for (const char *hex = instructions[i]; *hex; hex += 2)
            event.code[size++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    }
}

static void put_on_stack(int offset, uint64_t value)
{
    memcpy(event.stack + 128 + offset, &value, sizeof(value));
}

static struct access expect(enum access_kind kind, uint64_t address)
{
    struct access access = access_find(decoder, &event, 0);

    assert_int_equal(access.kind, kind);
    if (kind >= ACCESS_EXACT)
        assert_int_equal(access.address, address);
    return access;
}

TEST(a_loop_gives_its_load_wherever_it_stops)
{
    /* Only just after the load has the pointer not moved on. */
    const uint64_t expected[] = {[1] = ARRAY - 8, ARRAY, ARRAY - 8, ARRAY - 8};

    for (size_t index = 1; index <= 4; index++) {
        stop(x86_64, x86_sum, index);
        registers[RDI] = ARRAY;
        registers[RBX] = OTHER;
        assert_int_equal(expect(ACCESS_EXACT, expected[index]).pc, CODE + 4);
    }
}

TEST(the_flags_say_that_a_loop_has_not_begun)
{
    stop(x86_64, x86_sum, 1);
    registers[RBX] = OTHER;
    registers[FLAGS] = X86_ZERO_FLAG;
    expect(ACCESS_EXACT, OTHER + 16);
}

TEST(a_chain_gives_its_next_link)
{
    stop(x86_64, x86_chase, 1);
    registers[RAX] = ARRAY;
    registers[RCX] = 5;
    expect(ACCESS_EXACT, ARRAY + 8);
    stop(arm64, arm64_chase, 1);
    registers[X0] = ARRAY;
    registers[X1] = 5;
    expect(ACCESS_EXACT, ARRAY + 8);
}

TEST(an_overwritten_index_is_worked_out_for_the_next_turn)
{
    stop(x86_64, x86_hashed, 4);
    registers[RDX] = UINT64_C(7) << 44;
    registers[RSI] = 3;
    registers[RAX] = 123456;
    registers[RCX] = 5;
    registers[RDI] = ARRAY;
    expect(ACCESS_EXACT, ARRAY + UINT64_C(8) * 21);
}

TEST(an_index_that_is_lost_leaves_the_array)
{
    stop(x86_64, x86_gather, 2);
    registers[RSI] = OTHER;
    registers[RDI] = ARRAY;
    registers[RAX] = 99;
    expect(ACCESS_BASE_ONLY, ARRAY);
    stop(x86_64, x86_vector_gather, 1);
    registers[RDI] = ARRAY;
    expect(ACCESS_BASE_ONLY, ARRAY);
}

TEST(a_lost_address_is_not_replaced_by_a_neighbours)
{
    stop(x86_64, x86_lost, 1);
    registers[RAX] = ARRAY;
    registers[RSI] = OTHER;
    expect(ACCESS_UNKNOWN, 0);
}

TEST(unoptimised_code_is_followed_through_its_frame)
{
    stop(x86_64, x86_unoptimised, 0);
    registers[RBP] = STACK;
    registers[FLAGS] = X86_CARRY_FLAG;
    put_on_stack(-24, ARRAY);
    put_on_stack(-8, 8192);
    assert_true(expect(ACCESS_EXACT, ARRAY + 8192).writes);
    event.stack_mask = 0;
    expect(ACCESS_UNKNOWN, 0);
    stop(arm64, arm64_unoptimised, 0);
    put_on_stack(24, ARRAY);
    put_on_stack(32, (uint32_t)-2);
    assert_true(expect(ACCESS_EXACT, ARRAY - 16).writes);
}

TEST(jumps_between_unoptimised_statements_are_passed)
{
    /* strb w8, [x0, x1]; b .+4; ret */
    stop(arm64, (const char *const[]){"08682138", "01000014", "c0035fd6", NULL}, 2);
    registers[X0] = ARRAY;
    registers[X1] = 4096;
    assert_true(expect(ACCESS_EXACT, ARRAY + 4096).writes);
}

TEST(avx_512_scales_its_displacement)
{
    stop(x86_64, x86_avx512, 1);
    registers[RSI] = ARRAY;
    registers[RCX] = 2;
    assert_false(expect(ACCESS_EXACT, ARRAY + 16 + 128).writes);
}

TEST(a_string_copy_gives_either_end)
{
    stop(x86_64, x86_string, 1);
    registers[RDI] = ARRAY;
    registers[RSI] = OTHER;
    assert_true(expect(ACCESS_EXACT, ARRAY).writes);
    assert_int_equal(access_find(decoder, &event, 1).address, OTHER);
}

TEST(the_frame_and_fixed_places_are_no_memory_use)
{
    for (size_t index = 0; index < 8; index++) {
        stop(x86_64, x86_frame_only, index);
        registers[RDI] = ARRAY;
        expect(ACCESS_NONE, 0);
    }
    stop(x86_64, x86_avx512, 1);
    registers[RSI] = STACK + 4096;
    expect(ACCESS_NONE, 0);
}

TEST(what_precedes_a_call_did_not_just_run)
{
    stop(x86_64, x86_after_call, 2);
    registers[RDI] = ARRAY;
    expect(ACCESS_NONE, 0);
}

TEST(the_end_of_a_constant_is_not_read_as_a_load)
{
    stop(x86_64, x86_hidden_load, 1);
    registers[RDI] = ARRAY;
    expect(ACCESS_NONE, 0);
}

TEST(a_fault_is_at_the_pc_itself)
{
    stop(x86_64, x86_gather, 1);
    event.flags = SAMPLE_IN_KERNEL | SAMPLE_BALANCING;
    registers[RSI] = OTHER;
    registers[RDI] = ARRAY;
    registers[RAX] = 2;
    expect(ACCESS_EXACT, ARRAY + 16);
}

TEST(unreadable_foreign_or_undecodable_code_is_not_known)
{
    stop(x86_64, x86_sum, 2);
    registers[RDI] = ARRAY;
    event.code_mask = 1;
    expect(ACCESS_UNKNOWN, 0);
    event.code_mask = UINT32_MAX;
    registers[CS] = 0x23;
    expect(ACCESS_UNKNOWN, 0);
    registers[CS] = 0x33;
    memset(event.code, 0x06, sizeof(event.code));
    expect(ACCESS_UNKNOWN, 0);
    stop(arm64, arm64_sum, 0);
    registers[PSTATE] = 0x10;
    expect(ACCESS_UNKNOWN, 0);
}

TEST(arm64_takes_back_a_step_of_the_base)
{
    for (size_t index = 0; index <= 3; index++) {
        stop(arm64, arm64_sum, index);
        registers[X0] = ARRAY;
        assert_false(expect(ACCESS_EXACT, ARRAY - 8).writes);
    }
    stop(arm64, arm64_pairs, 1);
    registers[X1] = ARRAY;
    expect(ACCESS_EXACT, ARRAY);
}

TEST(arm64_extends_and_scales_an_index)
{
    stop(arm64, arm64_indexed, 0);
    registers[X0] = ARRAY;
    registers[X3] = UINT64_C(0xffffffff) << 4;
    assert_true(expect(ACCESS_EXACT, ARRAY - 4).writes);
}

TEST(the_frame_starts_at_the_stack_pointer)
{
    struct stack_event frame;
    uint64_t top;

    stop(x86_64, x86_avx512, 1);
    put_on_stack(0, CODE);
    event.stack_mask = 0xf;
    struct access access = expect(ACCESS_EXACT, 128);

    access_frame(decoder, &event, &access, &frame);
    memcpy(&top, frame.bytes, sizeof(top));
    assert_int_equal(top, CODE);
    assert_int_equal(frame.length, 2 * WIRE_CHUNK_SIZE);
    assert_int_equal(frame.pc, CODE);
}

static void assert_same_operand(const struct operand *a, const struct operand *b)
{
    assert_true(a->source == b->source && a->width == b->width && a->is_signed == b->is_signed &&
                a->shift == b->shift && a->constant == b->constant);
}

static void assert_same_instruction(const struct instruction *a, const struct instruction *b)
{
    assert_true(a->pc == b->pc && a->length == b->length && a->destination == b->destination &&
                a->operation == b->operation && a->target == b->target &&
                a->written_registers == b->written_registers && a->condition == b->condition &&
                a->address_count == b->address_count);
    assert_same_operand(&a->left, &b->left);
    assert_same_operand(&a->right, &b->right);
    for (size_t i = 0; i < a->address_count; i++) {
        assert_int_equal(a->addresses[i].base, b->addresses[i].base);
        assert_same_operand(&a->addresses[i].offset, &b->addresses[i].offset);
    }
}

/* Few different bytes make instructions that differ only in their constants, or in their place. */
TEST(what_is_recalled_is_what_a_new_decoder_reads)
{
    static const uint8_t alphabet[] = {0x48, 0x8b, 0x05, 0x44, 0x0f, 0x85, 0x75, 0xe9, 0xff, 0x83};
    uint8_t bytes[4096];
    uint32_t dice = 1;

    for (size_t i = 0; i < sizeof(bytes); i++) {
        dice = dice * 1664525 + 1013904223;
        bytes[i] = alphabet[(dice >> 16) % sizeof(alphabet)];
    }
    for (size_t i = 0; i < sizeof(bytes); i++) {
        struct code_bytes code = {bytes + i, sizeof(bytes) - i, CODE + i};
        struct decoder *fresh = decoder_for_x86_64();
        struct instruction expected, skimmed, decoded;
        bool is_valid = fresh->decode(fresh, code, &expected);

        fresh->close(fresh);
        assert_int_equal(x86_64->skim(x86_64, code, &skimmed), is_valid);
        assert_int_equal(x86_64->decode(x86_64, code, &decoded), is_valid);
        if (!is_valid)
            continue;
        assert_same_instruction(&decoded, &expected);
        assert_true(skimmed.length == expected.length &&
                    skimmed.destination == expected.destination);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_gives_its_load_wherever_it_stops),
        cmocka_unit_test(the_flags_say_that_a_loop_has_not_begun),
        cmocka_unit_test(a_chain_gives_its_next_link),
        cmocka_unit_test(an_overwritten_index_is_worked_out_for_the_next_turn),
        cmocka_unit_test(an_index_that_is_lost_leaves_the_array),
        cmocka_unit_test(a_lost_address_is_not_replaced_by_a_neighbours),
        cmocka_unit_test(unoptimised_code_is_followed_through_its_frame),
        cmocka_unit_test(jumps_between_unoptimised_statements_are_passed),
        cmocka_unit_test(avx_512_scales_its_displacement),
        cmocka_unit_test(a_string_copy_gives_either_end),
        cmocka_unit_test(the_frame_and_fixed_places_are_no_memory_use),
        cmocka_unit_test(what_precedes_a_call_did_not_just_run),
        cmocka_unit_test(the_end_of_a_constant_is_not_read_as_a_load),
        cmocka_unit_test(a_fault_is_at_the_pc_itself),
        cmocka_unit_test(unreadable_foreign_or_undecodable_code_is_not_known),
        cmocka_unit_test(what_is_recalled_is_what_a_new_decoder_reads),
        cmocka_unit_test(arm64_takes_back_a_step_of_the_base),
        cmocka_unit_test(arm64_extends_and_scales_an_index),
        cmocka_unit_test(the_frame_starts_at_the_stack_pointer),
    };

    x86_64 = decoder_for_x86_64();
    arm64 = decoder_for_arm64();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);

    x86_64->close(x86_64);
    arm64->close(arm64);
    return failures;
}
