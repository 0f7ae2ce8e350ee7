/*
 * kernel.h
 *	  The inner loops, in one variant for each instruction set.
 *
 * Every variant returns the same bits as the portable one, so an index does
 * not depend on the CPU that wrote it.  To that end a float sum is defined as
 * 32 running sums (element i goes to sum i % 32) that are folded in halves,
 * and a product is rounded before it is added unless it is exact.
 *
 * Lengths are multiples of FINGER_LANES.  Pointers need only the alignment of
 * their element type.
 */
#ifndef FINGER_KERNEL_H
#define FINGER_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define FINGER_LANES 16
#define FINGER_MAX_RANK 2048

/* The number of values that sort_batch orders. */
#define FINGER_BATCH 32

/*
 * Sixteen edges c -> d as parallel arrays.  This is part of the page format.
 *
 * codes[j][e] is byte j of the code of edge e.  In a sign code, bit k of byte
 * j is set if component 8j + k of the projected residual is positive.  In an
 * int8 code byte j is component j, signed.
 */
typedef struct FingerEdgeGroup
{
	uint32_t target[FINGER_LANES]; /* 0 where there is no edge */
	uint16_t along[FINGER_LANES];  /* bfloat16: component of d - c along c */
	uint16_t across[FINGER_LANES]; /* bfloat16: length of the residual of d */
	int16_t shadow[FINGER_LANES];  /* sign code times the projected direction of c */
	uint16_t core;                 /* bit e: no shorter edge leads the same way */
	uint16_t anchor;               /* bit e: the incoming edge that d may rely on */
	uint8_t codes[][FINGER_LANES];
} FingerEdgeGroup;

/*
 * The coefficients that turn an edge into an estimate.  With
 *
 *		a = clamp(along * inverse_unit)		b = clamp(across * inverse_unit)
 *
 * clamped to +-FINGER_EDGE_CLAMP, and "sum" the edge's code applied to the
 * query, the estimate is
 *
 *		(square * (a * a + b * b) + along * a) +
 *			b * ((constant + sum * code sum) + shadow * edge shadow)
 *
 * and +infinity where there is no edge.
 */
typedef struct FingerTerms
{
	float inverse_unit;
	float square;
	float along;
	float constant;
	float sum;
	float shadow;
} FingerTerms;

#define FINGER_EDGE_CLAMP 1e15F

typedef struct FingerKernel
{
	const char *name;

	/* Sum of (q - scale * x)^2.  scale is a bfloat16 value, so scale * x is exact. */
	float (*l2_int16)(const float *q, const int16_t *x, float scale, int n);
	float (*dot_int16)(const float *q, const int16_t *x, int n);
	float (*l2_float)(const float *q, const float *x, int n);
	float (*dot_float)(const float *q, const float *x, int n);

	/* Sum of |q - scale * x|. */
	float (*l1_int16)(const float *q, const int16_t *x, float scale, int n);
	float (*l1_float)(const float *q, const float *x, int n);

	/* The same for bytes, each of which stands for x + bias.  The bias is 0 or 128. */
	float (*l2_int8)(const float *q, const int8_t *x, int bias, float scale, int n);
	float (*l1_int8)(const float *q, const int8_t *x, int bias, float scale, int n);
	float (*dot_int8)(const float *q, const int8_t *x, int bias, int n);
	void (*widen_int8)(const int8_t *x, int bias, float scale, float *out, int n);
	int32_t (*dot_exact_int8)(const int8_t *x, int x_bias, const int8_t *y, int y_bias, int n);

	/* The number of bits that are set in both.  size is in bytes, and a multiple of 8. */
	int32_t (*common_bits)(const uint8_t *x, const uint8_t *y, int size);

	/* The exact dot product, for n <= 16384 and no pair of -32768 in both. */
	int64_t (*dot_exact)(const int16_t *x, const int16_t *y, int n);

	/* out = scale * x */
	void (*widen)(const int16_t *x, float scale, float *out, int n);

	/* out = x * factor, rounded to nearest even and saturated to +-32767 */
	void (*narrow)(const float *x, float factor, int16_t *out, int n);

	/*
	 * out[i] = row i of the matrix times x, modulo 2^32.  rows is a multiple
	 * of 8.
	 */
	void (*project)(const int8_t *matrix, const int16_t *x, int rows, int n, int32_t *out);

	/*
	 * x = H (x * factors), in place, with H the Hadamard matrix of +-1 and n a
	 * power of two.
	 */
	void (*hadamard)(float *x, const float *factors, int n);

	/*
	 * Write the sign code of pd - b * pc to rank / 8 contiguous bytes, and
	 * return the dot product of those signs, as +-1, with pc.
	 */
	float (*encode_signs)(const float *pd, const float *pc, float b, int rank, uint8_t *code);

	/*
	 * Fill 4 * rank bytes with look-up tables for estimate_signs, laid out as
	 * the variant likes, and return their step.  For each four components and
	 * each choice of their signs the entry is 128 + rint(signed sum / step),
	 * where step is the largest such sum over 127 (or 1 if that is zero).
	 */
	float (*sign_table)(const float *pq, int rank, uint8_t *table);

	/*
	 * Sixteen estimates.  The code sum is the sum of (entry - 128) over the
	 * edge's rank / 4 table entries.  rank is a multiple of 64.
	 */
	void (*estimate_signs)(const FingerEdgeGroup *group, const uint8_t *table, int rank,
						   const FingerTerms *terms, float *out);

	/*
	 * The same, with the exact dot product of the code and the weights as the
	 * code sum.  rank is a multiple of 8, and at most 512.
	 */
	void (*estimate_int8)(const FingerEdgeGroup *group, const int16_t *weights, int rank,
						  const FingerTerms *terms, float *out);

	/* keys = finger_batch_key(values[i], i) for FINGER_BATCH values, ascending */
	void (*sort_batch)(const float *values, int32_t *keys);
} FingerKernel;

/* The variant in use: the best one for this CPU once finger_kernel_use(NULL) has run. */
extern const FingerKernel *finger_kernel;

/* The named variant, or the best for NULL.  Returns NULL if this CPU cannot run it. */
extern const FingerKernel *finger_kernel_find(const char *name);

/* Make that variant current.  Returns false, changing nothing, if there is none. */
extern bool finger_kernel_use(const char *name);

/* Start fetching memory into the CPU's cache. */
static inline void
finger_prefetch(const void *data, size_t size)
{
	const size_t line = 64;
	const char *end = (const char *) data + size;

	for (const char *at = (const char *) data - (uintptr_t) data % line; at < end; at += line)
		__builtin_prefetch(at);

	/* GCC drops calls to a function that does nothing but prefetch. */
	__asm__ volatile("");
}

static inline float
finger_bfloat_value(uint16_t half)
{
	uint32_t bits = (uint32_t) half << 16;
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

/* An integer that sorts as the value does, with the position in its low bits. */
static inline int32_t
finger_batch_key(float value, int position)
{
	int32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	if (bits < 0)
		bits ^= INT32_MAX;
	return (bits & -FINGER_BATCH) | position;
}

static inline int
finger_batch_position(int32_t key)
{
	return key & (FINGER_BATCH - 1);
}

/* The value behind a key, rounded down. */
static inline float
finger_batch_value(int32_t key)
{
	int32_t bits = key & -FINGER_BATCH;
	float value;

	if (bits < 0)
		bits ^= INT32_MAX;
	memcpy(&value, &bits, sizeof(value));
	return value;
}

#endif /* FINGER_KERNEL_H */
