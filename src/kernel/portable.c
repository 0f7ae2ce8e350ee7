/*
 * portable.c
 *	  The kernel in plain C, which defines the results of every variant.
 *
 * Inner loops have a fixed count and no branches, which is what compilers
 * need to vectorise them at -O2.
 */
#include <math.h>

#include "kernel/variant.h"

#define ADD_TERMS(count, term)                                                                     \
	for (int lane = 0; lane < (count); lane++)                                                     \
	{                                                                                              \
		ptrdiff_t i = start + lane;                                                                \
		sums[lane] += (float) (term);                                                              \
	}

/* Return the float sum of "term", an expression in i, over 0 <= i < n. */
#define RETURN_SUM(n, term)                                                                        \
	do                                                                                             \
	{                                                                                              \
		float sums[RUNNING_SUMS] = {0};                                                            \
		ptrdiff_t start = 0;                                                                       \
		for (; start + RUNNING_SUMS <= (n); start += RUNNING_SUMS)                                 \
		{                                                                                          \
			ADD_TERMS(RUNNING_SUMS, term);                                                         \
		}                                                                                          \
		if (start < (n))                                                                           \
		{                                                                                          \
			ADD_TERMS(FINGER_LANES, term);                                                         \
		}                                                                                          \
		return fold_sums(sums);                                                                    \
	} while (0)

static inline float
fold_sums(float *sums)
{
	for (int i = 0; i < 16; i++)
		sums[i] += sums[i + 16];
	for (int i = 0; i < 4; i++)
		sums[i] = (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]);
	return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static inline float
square(float value)
{
	return value * value;
}

/* NaN becomes -limit. */
static inline float
clamp(float value, float limit)
{
	value = value > -limit ? value : -limit;
	return value < limit ? value : limit;
}

/* The nearest integer within +-limit, ties to even, without a call to libm. */
static inline int32_t
round_within(float value, float limit)
{
	const float no_fraction = 0x1.8p23F;
	float shifted = value + no_fraction;

	return (int32_t) clamp(shifted - no_fraction, limit);
}

static float
l2_int16(const float *q, const int16_t *x, float scale, int n)
{
	RETURN_SUM(n, square(q[i] - scale * x[i]));
}

static float
dot_int16(const float *q, const int16_t *x, int n)
{
	RETURN_SUM(n, q[i] * x[i]);
}

static float
l2_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, square(q[i] - x[i]));
}

static float
dot_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, q[i] * x[i]);
}

static float
l1_int16(const float *q, const int16_t *x, float scale, int n)
{
	RETURN_SUM(n, fabsf(q[i] - scale * x[i]));
}

static float
l1_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, fabsf(q[i] - x[i]));
}

static float
l2_int8(const float *q, const int8_t *x, int bias, float scale, int n)
{
	RETURN_SUM(n, square(q[i] - scale * (float) (x[i] + bias)));
}

static float
l1_int8(const float *q, const int8_t *x, int bias, float scale, int n)
{
	RETURN_SUM(n, fabsf(q[i] - scale * (float) (x[i] + bias)));
}

static float
dot_int8(const float *q, const int8_t *x, int bias, int n)
{
	RETURN_SUM(n, q[i] * (float) (x[i] + bias));
}

static int32_t
common_bits(const uint8_t *x, const uint8_t *y, int size)
{
	int32_t count = 0;

	for (size_t i = 0; i < (size_t) size; i += sizeof(uint64_t))
		count += common_bits_of_word(x + i, y + i);
	return count;
}

/* n itself, in a form that tells the compiler that a loop over it has no remainder. */
static inline ptrdiff_t
whole_lanes(int n)
{
	return (ptrdiff_t) ((size_t) n / FINGER_LANES * FINGER_LANES);
}

static int64_t
dot_exact(const int16_t *x, const int16_t *y, int n)
{
	uint32_t wrapped = 0;
	int32_t upper = 0;

	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
	{
		int32_t product = x[i] * y[i];

		wrapped += (uint32_t) product;
		upper += product >> 16;
	}
	return unwrap_sum(wrapped, upper);
}

static void
widen(const int16_t *restrict x, float scale, float *restrict out, int n)
{
	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
		out[i] = scale * x[i];
}

static int32_t
dot_exact_int8(const int8_t *x, int x_bias, const int8_t *y, int y_bias, int n)
{
	int32_t sum = 0;

	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
		sum += (int16_t) (x[i] + x_bias) * (int16_t) (y[i] + y_bias);
	return sum;
}

static void
widen_int8(const int8_t *restrict x, int bias, float scale, float *restrict out, int n)
{
	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
		out[i] = scale * (float) (x[i] + bias);
}

static void
narrow(const float *restrict x, float factor, int16_t *restrict out, int n)
{
	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
		out[i] = (int16_t) round_within(x[i] * factor, INT16_MAX);
}

static void
project(const int8_t *matrix, const int16_t *x, int rows, int n, int32_t *out)
{
	for (int row = 0; row < rows; row++, matrix += n)
	{
		uint32_t sum = 0;

		for (ptrdiff_t start = 0; start < n; start += FINGER_LANES)
		{
			/* GCC vectorises the products only if both factors have one width. */
			int16_t wide[FINGER_LANES];
			int32_t part = 0;

			for (int i = 0; i < FINGER_LANES; i++)
				wide[i] = (int16_t) matrix[start + i];
			for (int i = 0; i < FINGER_LANES; i++)
				part += wide[i] * x[start + i];
			sum += (uint32_t) part;
		}
		out[row] = (int32_t) sum;
	}
}

static inline void
butterflies(float *restrict first, float *restrict second, int count)
{
	for (int i = 0; i < count; i++)
	{
		float difference = first[i] - second[i];

		first[i] += second[i];
		second[i] = difference;
	}
}

/* The strides rise from 1.  Another order would round differently. */
static void
hadamard(float *restrict x, const float *restrict factors, int n)
{
	for (ptrdiff_t i = 0; i < whole_lanes(n); i++)
		x[i] *= factors[i];
	for (ptrdiff_t i = 0; i < n; i += 4)
	{
		butterflies(x + i, x + i + 1, 1);
		butterflies(x + i + 2, x + i + 3, 1);
		butterflies(x + i, x + i + 2, 2);
	}
	for (int stride = 4; stride < n; stride *= 2)
		for (int start = 0; start < n; start += 2 * stride)
			for (ptrdiff_t i = start; i < start + stride; i += 4)
				butterflies(x + i, x + i + stride, 4);
}

static float
encode_signs(const float *pd, const float *pc, float b, int rank, uint8_t *code)
{
	for (int i = 0; i < rank; i += 8)
	{
		int byte = 0;

		for (int bit = 0; bit < 8; bit++)
			byte |= (pd[i + bit] > (float) (b * pc[i + bit])) << bit;
		code[i / 8] = (uint8_t) byte;
	}
	RETURN_SUM(rank, pc[i] * (pd[i] > (float) (b * pc[i]) ? 1.0F : -1.0F));
}

static float
sign_table(const float *restrict pq, int rank, uint8_t *restrict table)
{
	float largest = 0;
	float step;

	for (int i = 0; i < rank; i += 4)
	{
		float sum = (fabsf(pq[i]) + fabsf(pq[i + 1])) + (fabsf(pq[i + 2]) + fabsf(pq[i + 3]));

		largest = sum > largest ? sum : largest;
	}
	step = table_step(largest);

	for (int i = 0; i < rank; i += 4)
	{
		const float *v = pq + i;
		const float first[4] = {-v[0] - v[1], v[0] - v[1], v[1] - v[0], v[0] + v[1]};
		const float second[4] = {-v[2] - v[3], v[2] - v[3], v[3] - v[2], v[2] + v[3]};
		uint8_t *entry = table + table_offset(i, rank);

		for (int high = 0; high < 4; high++)
			for (int low = 0; low < 4; low++)
				*entry++ =
					ENTRY_ZERO + round_within((first[low] + second[high]) / step, ENTRY_LIMIT);
	}
	return step;
}

static void
finish_estimates(const FingerEdgeGroup *restrict group, const float *restrict sums,
				 const FingerTerms *restrict terms, float *restrict out)
{
	for (int e = 0; e < FINGER_LANES; e++)
	{
		float a =
			clamp(finger_bfloat_value(group->along[e]) * terms->inverse_unit, FINGER_EDGE_CLAMP);
		float b =
			clamp(finger_bfloat_value(group->across[e]) * terms->inverse_unit, FINGER_EDGE_CLAMP);
		float known = terms->square * (a * a + b * b) + terms->along * a;
		float coded = (terms->constant + terms->sum * sums[e]) + terms->shadow * group->shadow[e];

		out[e] = group->target[e] != 0 ? known + b * coded : INFINITY;
	}
}

static void
estimate_signs(const FingerEdgeGroup *group, const uint8_t *table, int rank,
			   const FingerTerms *terms, float *out)
{
	const uint8_t *high_tables = table + table_offset(4, rank);
	float sums[FINGER_LANES];

	for (int e = 0; e < FINGER_LANES; e++)
	{
		int32_t sum = -ENTRY_ZERO * (rank / 4);

		for (int j = 0; j < rank / 8; j++)
			sum += table[j * TABLE_ENTRIES + (group->codes[j][e] & 0x0F)] +
				   high_tables[j * TABLE_ENTRIES + (group->codes[j][e] >> 4)];
		sums[e] = (float) sum;
	}
	finish_estimates(group, sums, terms, out);
}

static void
estimate_int8(const FingerEdgeGroup *group, const int16_t *weights, int rank,
			  const FingerTerms *terms, float *out)
{
	/* A sum can reach 2^31, which fits only when negated. */
	int32_t negated[FINGER_LANES] = {0};
	float sums[FINGER_LANES];

	for (int j = 0; j < rank; j++)
		for (int e = 0; e < FINGER_LANES; e++)
			negated[e] -= (int8_t) group->codes[j][e] * weights[j];
	for (int e = 0; e < FINGER_LANES; e++)
		sums[e] = (float) -(int64_t) negated[e];
	finish_estimates(group, sums, terms, out);
}

/* The keys differ, so the number of smaller ones is a key's place. */
static void
sort_batch(const float *values, int32_t *keys)
{
	int32_t unsorted[FINGER_BATCH];

	for (int i = 0; i < FINGER_BATCH; i++)
		unsorted[i] = finger_batch_key(values[i], i);
	for (int i = 0; i < FINGER_BATCH; i++)
	{
		int place = 0;

		for (int j = 0; j < FINGER_BATCH; j++)
			place += unsorted[j] < unsorted[i];
		keys[place] = unsorted[i];
	}
}

const FingerKernel finger_kernel_portable = KERNEL_VARIANT("portable");
