/*
 * simd.h
 *	  The registers and operations from which the SIMD variants are made.
 *
 * The loops in simd_vectors.h and simd_edges.h are written once, in the vector
 * extension of GCC and Clang.  A variant defines WIDTH, the floats in one of
 * its registers, and TARGET, the attribute that enables its instructions.  It
 * then includes those two files and supplies the functions declared here.
 */
#ifndef FINGER_SIMD_H
#define FINGER_SIMD_H

#include "kernel/variant.h"

/*
 * Inlining and unrolling turn lane numbers into constants and keep arrays in
 * registers.  A loop around an UNROLLED one must advance its own counter, or
 * GCC merges the two and unrolls neither as intended.
 */
#define INLINE static inline __attribute__((always_inline)) TARGET
#ifdef __clang__
#define UNROLLED _Pragma("unroll")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

#define REGISTER_BYTES (WIDTH * sizeof(float))

/* Registers that FINGER_LANES floats take, and RUNNING_SUMS floats. */
#define LANE_REGISTERS (FINGER_LANES / WIDTH)
#define SUM_REGISTERS (RUNNING_SUMS / WIDTH)

typedef float Floats __attribute__((vector_size(REGISTER_BYTES)));
typedef int32_t Ints __attribute__((vector_size(REGISTER_BYTES)));
typedef uint32_t Uints __attribute__((vector_size(REGISTER_BYTES)));
typedef int16_t Shorts __attribute__((vector_size(REGISTER_BYTES)));

/* WIDTH values, widened or narrowed.  What is stored must fit. */
INLINE Ints load_int8(const int8_t *from);
INLINE Ints load_int16(const int16_t *from);
INLINE void store_int16(int16_t *to, Ints v);
INLINE void store_uint8(uint8_t *to, Ints v);

/* 2 * WIDTH values, or with "last" only FINGER_LANES of them and then zeros. */
INLINE Shorts load_shorts(const int16_t *from, bool last);
INLINE Shorts load_bytes_as_shorts(const int8_t *from, bool last);

/* Add two of the products a[i] * b[i] to each lane, in any arrangement. */
INLINE Uints add_products(Uints sums, Shorts a, Shorts b);

/* Add the number of bits set in v to the lanes, in any arrangement. */
INLINE Uints add_bit_counts(Uints sums, Ints v);

INLINE Floats to_floats(Ints v);
INLINE Ints round_to_ints(Floats v);

/* These return "limit" where v is a quiet NaN. */
INLINE Floats at_least(Floats v, Floats limit);
INLINE Floats at_most(Floats v, Floats limit);

INLINE Ints min_ints(Ints a, Ints b);
INLINE Ints max_ints(Ints a, Ints b);

/* Bit i is set if a[i] > b[i]. */
INLINE uint32_t greater_bits(Floats a, Floats b);

/* For each edge, the sum of its table entries. */
INLINE void sum_entries(const FingerEdgeGroup *group, const uint8_t *table, int rank,
						Uints sums[LANE_REGISTERS]);

/* For each edge, add its int8 code times the weights. */
INLINE void sum_weighted(const FingerEdgeGroup *group, const int16_t *weights, int rank,
						 Uints sums[LANE_REGISTERS]);

INLINE Ints
load_ints(const void *from)
{
	Ints v;

	memcpy(&v, from, sizeof(v));
	return v;
}

INLINE Floats
load_floats(const float *from)
{
	return (Floats) load_ints(from);
}

INLINE void
store_ints(void *to, Ints v)
{
	memcpy(to, &v, sizeof(v));
}

INLINE void
store_floats(float *to, Floats v)
{
	store_ints(to, (Ints) v);
}

INLINE Floats
broadcast(float value)
{
	/* Adding zero would lose the sign of -0. */
	return value - (Floats){0};
}

INLINE Floats
clamp(Floats v, float limit)
{
	return at_most(at_least(v, broadcast(-limit)), broadcast(limit));
}

INLINE Floats
negate_where(Ints mask, Floats v)
{
	return (Floats) ((Ints) v ^ (mask & INT32_MIN));
}

/* The register whose lane i is f(i). */
#define FOUR_LANES(f, i) f(i), f((i) + 1), f((i) + 2), f((i) + 3)
#if WIDTH == 4
#define MAP_LANES(f) ((Ints){FOUR_LANES(f, 0)})
#elif WIDTH == 8
#define MAP_LANES(f) ((Ints){FOUR_LANES(f, 0), FOUR_LANES(f, 4)})
#else
#define MAP_LANES(f)                                                                               \
	((Ints){FOUR_LANES(f, 0), FOUR_LANES(f, 4), FOUR_LANES(f, 8), FOUR_LANES(f, 12)})
#endif

INLINE Ints
lane_numbers(void)
{
	return MAP_LANES((int32_t));
}

/* Lane i takes lane i ^ bits.  Each compiler has its own way to make one shuffle of that. */
INLINE Ints
swap_ints(Ints v, int bits)
{
#ifdef __clang__
#define SWAPPED(i) v[(i) ^ bits]
	return MAP_LANES(SWAPPED);
#else
	return __builtin_shuffle(v, lane_numbers() ^ bits);
#endif
}

/* Lane i comes from "set" if first + i has the given bit, else from "clear". */
INLINE Ints
choose_by_bit(Ints clear, Ints set, int first, int bit)
{
#ifdef __clang__
#define CHOSEN(i) ((first + (i)) & bit ? set[i] : clear[i])
	return MAP_LANES(CHOSEN);
#else
#define CHOSEN(i) ((first + (i)) & bit ? WIDTH + (i) : (i))
	return __builtin_shuffle(clear, set, MAP_LANES(CHOSEN));
#endif
}

INLINE Floats
swap_floats(Floats v, int bits)
{
	return (Floats) swap_ints((Ints) v, bits);
}

INLINE uint32_t
add_lanes(Uints v)
{
	UNROLLED
	for (int half = WIDTH / 2; half > 0; half /= 2)
		v += (Uints) swap_ints((Ints) v, half);
	return v[0];
}

INLINE void
add_upper_half(Floats *sums, int half)
{
	UNROLLED
	for (int r = 0; r < half; r++)
		sums[r] += sums[r + half];
}

/* The total of the running sums, in the order that kernel.h lays down. */
INLINE float
fold_sums(Floats sums[SUM_REGISTERS])
{
	add_upper_half(sums, SUM_REGISTERS / 2);
	add_upper_half(sums, SUM_REGISTERS / 4);
	add_upper_half(sums, SUM_REGISTERS / 8);
	UNROLLED
	for (int half = WIDTH / 2; half > 0; half /= 2)
		sums[0] += swap_floats(sums[0], half);
	return sums[0][0];
}

#define ADD_TERMS(registers, term)                                                                 \
	UNROLLED for (int r = 0; r < (registers); r++)                                                 \
	{                                                                                              \
		ptrdiff_t i = start + (ptrdiff_t) r * WIDTH;                                               \
		sums[r] += (term);                                                                         \
	}

/* Return the float sum of "term", a register computed from element i on, over n elements. */
#define RETURN_SUM(n, term)                                                                        \
	do                                                                                             \
	{                                                                                              \
		Floats sums[SUM_REGISTERS] = {{0}};                                                        \
		ptrdiff_t start = 0;                                                                       \
		for (; start + RUNNING_SUMS <= (n); start += RUNNING_SUMS)                                 \
		{                                                                                          \
			ADD_TERMS(SUM_REGISTERS, term);                                                        \
		}                                                                                          \
		if (start < (n))                                                                           \
		{                                                                                          \
			ADD_TERMS(LANE_REGISTERS, term);                                                       \
		}                                                                                          \
		return fold_sums(sums);                                                                    \
	} while (0)

#endif /* FINGER_SIMD_H */
