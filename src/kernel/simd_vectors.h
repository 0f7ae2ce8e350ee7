/*
 * simd_vectors.h
 *	  Distances, conversions and projections for a SIMD variant.  See simd.h.
 */
#ifndef FINGER_SIMD_VECTORS_H
#define FINGER_SIMD_VECTORS_H

#include "kernel/simd.h"

#define SHORTS ((ptrdiff_t) 2 * WIDTH)

/* Whether a length can end in half a register of shorts. */
#define HALF_REGISTERS (SHORTS > FINGER_LANES)

/* Rows that share each load of x.  Their sums must all stay in registers. */
#define PROJECT_ROWS 8

INLINE Floats
square(Floats v)
{
	return v * v;
}

static TARGET float
l2_int16(const float *q, const int16_t *x, float scale, int n)
{
	RETURN_SUM(n, square(load_floats(q + i) - scale * to_floats(load_int16(x + i))));
}

static TARGET float
dot_int16(const float *q, const int16_t *x, int n)
{
	RETURN_SUM(n, load_floats(q + i) * to_floats(load_int16(x + i)));
}

static TARGET float
l2_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, square(load_floats(q + i) - load_floats(x + i)));
}

static TARGET float
dot_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, load_floats(q + i) * load_floats(x + i));
}

INLINE Floats
magnitude(Floats v)
{
	return (Floats) ((Ints) v & INT32_MAX);
}

static TARGET float
l1_int16(const float *q, const int16_t *x, float scale, int n)
{
	RETURN_SUM(n, magnitude(load_floats(q + i) - scale * to_floats(load_int16(x + i))));
}

static TARGET float
l1_float(const float *q, const float *x, int n)
{
	RETURN_SUM(n, magnitude(load_floats(q + i) - load_floats(x + i)));
}

INLINE Floats
load_biased(const int8_t *from, int bias)
{
	return to_floats(load_int8(from) + bias);
}

static TARGET float
l2_int8(const float *q, const int8_t *x, int bias, float scale, int n)
{
	RETURN_SUM(n, square(load_floats(q + i) - scale * load_biased(x + i, bias)));
}

static TARGET float
l1_int8(const float *q, const int8_t *x, int bias, float scale, int n)
{
	RETURN_SUM(n, magnitude(load_floats(q + i) - scale * load_biased(x + i, bias)));
}

static TARGET float
dot_int8(const float *q, const int8_t *x, int bias, int n)
{
	RETURN_SUM(n, load_floats(q + i) * load_biased(x + i, bias));
}

static TARGET void
widen_int8(const int8_t *x, int bias, float scale, float *out, int n)
{
	for (int i = 0; i < n; i += WIDTH)
		store_floats(out + i, scale * load_biased(x + i, bias));
}

static TARGET int32_t
dot_exact_int8(const int8_t *x, int x_bias, const int8_t *y, int y_bias, int n)
{
	Shorts x_biases = (int16_t) x_bias + (Shorts){0};
	Shorts y_biases = (int16_t) y_bias + (Shorts){0};
	Uints sums = {0};
	int32_t surplus = 0;
	ptrdiff_t i = 0;

	for (; i + SHORTS <= n; i += SHORTS)
		sums = add_products(sums, load_bytes_as_shorts(x + i, false) + x_biases,
							load_bytes_as_shorts(y + i, false) + y_biases);
	if (HALF_REGISTERS && i < n)
	{
		sums = add_products(sums, load_bytes_as_shorts(x + i, true) + x_biases,
							load_bytes_as_shorts(y + i, true) + y_biases);

		/* The zeros that filled the register got the biases too. */
		surplus = FINGER_LANES * x_bias * y_bias;
	}
	return (int32_t) add_lanes(sums) - surplus;
}

static TARGET int32_t
common_bits(const uint8_t *x, const uint8_t *y, int size)
{
	Uints sums = {0};
	int32_t rest = 0;
	size_t i = 0;

	for (; i + REGISTER_BYTES <= (size_t) size; i += REGISTER_BYTES)
		sums = add_bit_counts(sums, load_ints(x + i) & load_ints(y + i));
	for (; i < (size_t) size; i += sizeof(uint64_t))
		rest += common_bits_of_word(x + i, y + i);
	return (int32_t) add_lanes(sums) + rest;
}

/* The two sums that unwrap_sum needs, which spare us arithmetic in 64 bits. */
typedef struct WideSum
{
	Uints wrapped;
	Ints upper;
} WideSum;

INLINE void
add_exactly(WideSum *sum, const int16_t *x, const int16_t *y, bool last)
{
	Uints pairs = add_products((Uints){0}, load_shorts(x, last), load_shorts(y, last));

	sum->wrapped += pairs;
	sum->upper += (Ints) pairs >> 16;
}

static TARGET int64_t
dot_exact(const int16_t *x, const int16_t *y, int n)
{
	WideSum sum = {{0}, {0}};
	ptrdiff_t i = 0;

	for (; i + 4 * SHORTS <= n; i += 4 * SHORTS)
	{
		UNROLLED
		for (ptrdiff_t r = 0; r < 4; r++)
			add_exactly(&sum, x + i + r * SHORTS, y + i + r * SHORTS, false);
	}
	for (; i + SHORTS <= n; i += SHORTS)
		add_exactly(&sum, x + i, y + i, false);
	if (HALF_REGISTERS && i < n)
		add_exactly(&sum, x + i, y + i, true);
	return unwrap_sum(add_lanes(sum.wrapped), (int32_t) add_lanes((Uints) sum.upper));
}

static TARGET void
widen(const int16_t *x, float scale, float *out, int n)
{
	for (int i = 0; i < n; i += WIDTH)
		store_floats(out + i, scale * to_floats(load_int16(x + i)));
}

static TARGET void
narrow(const float *x, float factor, int16_t *out, int n)
{
	for (int i = 0; i < n; i += WIDTH)
		store_int16(out + i, round_to_ints(clamp(load_floats(x + i) * factor, INT16_MAX)));
}

INLINE void
project_columns(Uints sums[PROJECT_ROWS], const int8_t *matrix, const int16_t *x, ptrdiff_t n,
				bool last)
{
	Shorts columns = load_shorts(x, last);

	UNROLLED
	for (int r = 0; r < PROJECT_ROWS; r++)
		sums[r] = add_products(sums[r], load_bytes_as_shorts(matrix + r * n, last), columns);
}

static TARGET void
project(const int8_t *matrix, const int16_t *x, int rows, int n, int32_t *out)
{
	for (ptrdiff_t row = 0; row < rows; row += PROJECT_ROWS)
	{
		Uints sums[PROJECT_ROWS] = {{0}};
		ptrdiff_t i = 0;

		for (; i + SHORTS <= n; i += SHORTS)
			project_columns(sums, matrix + row * n + i, x + i, n, false);
		if (HALF_REGISTERS && i < n)
			project_columns(sums, matrix + row * n + i, x + i, n, true);
		UNROLLED
		for (int r = 0; r < PROJECT_ROWS; r++)
			out[row + r] = (int32_t) add_lanes(sums[r]);
	}
}

/* The stages of the transform whose strides are less than a register. */
INLINE Floats
hadamard_lanes(Floats v)
{
	UNROLLED
	for (int stride = 1; stride < WIDTH; stride *= 2)
		v = swap_floats(v, stride) + negate_where((lane_numbers() & stride) != 0, v);
	return v;
}

static TARGET void
hadamard(float *x, const float *factors, int n)
{
	ptrdiff_t stride = WIDTH;

	for (int i = 0; i < n; i += WIDTH)
		store_floats(x + i, hadamard_lanes(load_floats(x + i) * load_floats(factors + i)));

	/* Two stages in a pass halve the loads and stores. */
	for (; 4 * stride <= n; stride *= 4)
		for (float *block = x; block < x + n; block += 4 * stride)
			for (float *at = block; at < block + stride; at += WIDTH)
			{
				Floats a = load_floats(at);
				Floats b = load_floats(at + stride);
				Floats c = load_floats(at + 2 * stride);
				Floats d = load_floats(at + 3 * stride);

				store_floats(at, (a + b) + (c + d));
				store_floats(at + stride, (a - b) + (c - d));
				store_floats(at + 2 * stride, (a + b) - (c + d));
				store_floats(at + 3 * stride, (a - b) - (c - d));
			}

	if (stride < n)
		for (float *at = x; at < x + stride; at += WIDTH)
		{
			Floats a = load_floats(at);
			Floats b = load_floats(at + stride);

			store_floats(at, a + b);
			store_floats(at + stride, a - b);
		}
}

#endif /* FINGER_SIMD_VECTORS_H */
