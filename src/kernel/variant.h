/*
 * variant.h
 *	  What the kernel's variants agree on beyond kernel.h.  Private to this
 *	  directory.
 */
#ifndef FINGER_VARIANT_H
#define FINGER_VARIANT_H

#include "kernel/kernel.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define FINGER_X86
#elif defined(__GNUC__) && defined(__AARCH64EL__) && defined(__ARM_NEON)
#define FINGER_NEON
#endif

#define RUNNING_SUMS 32

/* A sign table has an entry for each value of a nibble, within ENTRY_ZERO +- ENTRY_LIMIT. */
#define TABLE_ENTRIES 16
#define ENTRY_ZERO 128
#define ENTRY_LIMIT 127

/*
 * Where the table for components i to i + 3 starts.  The tables for low
 * nibbles come first, then those for high nibbles, so that each half lines up
 * with the codes whatever the width of a register.
 */
static inline int
table_offset(int i, int rank)
{
	return (i / 8 + (i % 8 == 0 ? 0 : rank / 8)) * TABLE_ENTRIES;
}

static inline float
table_step(float largest_sum)
{
	float step = largest_sum / ENTRY_LIMIT;

	return step > 0 ? step : 1;
}

/*
 * Recover a sum of 32-bit terms from its value modulo 2^32 and the sum of the
 * terms' upper halves.  The lower halves must add up to less than 2^32.
 */
static inline int64_t
unwrap_sum(uint32_t wrapped, int32_t upper)
{
	uint32_t lower = wrapped - ((uint32_t) upper << 16);

	return (int64_t) upper * 65536 + lower;
}

/* common_bits for eight bytes. */
static inline __attribute__((always_inline)) int32_t
common_bits_of_word(const uint8_t *x, const uint8_t *y)
{
	uint64_t a;
	uint64_t b;

	memcpy(&a, x, sizeof(a));
	memcpy(&b, y, sizeof(b));
	return __builtin_popcountll(a & b);
}

/* The initializer of a FingerKernel, for a file that names its functions after the fields. */
#define KERNEL_VARIANT(variant_name)                                                               \
	{                                                                                              \
		.name = (variant_name), .l2_int16 = l2_int16, .dot_int16 = dot_int16,                      \
		.l2_float = l2_float, .dot_float = dot_float, .dot_exact = dot_exact, .widen = widen,      \
		.narrow = narrow, .project = project, .hadamard = hadamard, .encode_signs = encode_signs,  \
		.sign_table = sign_table, .estimate_signs = estimate_signs,                                \
		.estimate_int8 = estimate_int8, .sort_batch = sort_batch, .l1_int16 = l1_int16,            \
		.l1_float = l1_float, .l2_int8 = l2_int8, .l1_int8 = l1_int8, .dot_int8 = dot_int8,        \
		.widen_int8 = widen_int8, .dot_exact_int8 = dot_exact_int8, .common_bits = common_bits     \
	}

extern const FingerKernel finger_kernel_portable;
extern const FingerKernel finger_kernel_avx2;
extern const FingerKernel finger_kernel_avx512;
extern const FingerKernel finger_kernel_neon;

#endif /* FINGER_VARIANT_H */
