/*
 * test_kernel.c
 *	  The portable kernel against wider arithmetic, and every other variant
 *	  against the portable one, bit for bit.
 *
 * Each exercise draws its arguments, calls one function, and records the
 * results together with what they should be.
 */
#include "kernel_inputs.h"
#include "tap.h"

#define REPEATS 3

typedef struct Results
{
	int count;
	double values[MAX_LENGTH]; /* every result is exact as a double */
	bool accurate;
} Results;

typedef struct Exercise
{
	const char *name;
	void (*run)(const FingerKernel *kernel, int n);
	int unit; /* sizes are multiples of this */
	int limit;
} Exercise;

static Results results;

static void
record(double value, double expected, double tolerance)
{
	results.values[results.count++] = value;
	if (value != expected && !(fabs(value - expected) <= tolerance))
		results.accurate = false;
}

/* A sum in double, and the sum of magnitudes that bounds a float sum's error. */
typedef struct Sum
{
	double value;
	double magnitude;
} Sum;

static void
add(Sum *sum, double term)
{
	sum->value += term;
	sum->magnitude += fabs(term);
}

static void
record_sum(float value, Sum sum, int roundings)
{
	record(value, sum.value, sum.magnitude * roundings * FLT_EPSILON);
}

/* The roundings on the way from a term to the total of 32 running sums. */
static int
sum_depth(int n)
{
	return n / 32 + 9;
}

static void
run_int16_sums(const FingerKernel *kernel, int n)
{
	const float *q = random_floats(n);
	const int16_t *x = random_shorts(n);
	float scale = finger_bfloat_value(random_bfloat()) * 0x1p-13F;
	Sum l2 = {0};
	Sum dot = {0};

	for (int i = 0; i < n; i++)
	{
		double difference = q[i] - (double) scale * x[i];

		add(&l2, difference * difference);
		add(&dot, (double) q[i] * x[i]);
	}
	record_sum(kernel->l2_int16(q, x, scale, n), l2, sum_depth(n));
	record_sum(kernel->dot_int16(q, x, n), dot, sum_depth(n));
}

static void
run_float_sums(const FingerKernel *kernel, int n)
{
	const float *q = random_floats(n);
	const float *x = random_floats(n);
	Sum l2 = {0};
	Sum dot = {0};

	for (int i = 0; i < n; i++)
	{
		add(&l2, ((double) q[i] - x[i]) * ((double) q[i] - x[i]));
		add(&dot, (double) q[i] * x[i]);
	}
	record_sum(kernel->l2_float(q, x, n), l2, sum_depth(n));
	record_sum(kernel->dot_float(q, x, n), dot, sum_depth(n));
}

static void
run_l1(const FingerKernel *kernel, int n)
{
	const float *q = random_floats(n);
	const float *floats = random_floats(n);
	const int16_t *shorts = random_shorts(n);
	float scale = finger_bfloat_value(random_bfloat()) * 0x1p-13F;
	Sum to_floats = {0};
	Sum to_shorts = {0};

	for (int i = 0; i < n; i++)
	{
		add(&to_floats, fabs((double) q[i] - floats[i]));
		add(&to_shorts, fabs(q[i] - (double) scale * shorts[i]));
	}
	record_sum(kernel->l1_float(q, floats, n), to_floats, sum_depth(n));
	record_sum(kernel->l1_int16(q, shorts, scale, n), to_shorts, sum_depth(n));
}

static void
run_int8_sums(const FingerKernel *kernel, int n)
{
	const float *q = random_floats(n);
	const int8_t *x = random_matrix(1, n);
	float scale = finger_bfloat_value(random_bfloat()) * 0x1p-5F;

	for (int bias = 0; bias <= 128; bias += 128)
	{
		Sum l2 = {0};
		Sum l1 = {0};
		Sum dot = {0};

		for (int i = 0; i < n; i++)
		{
			double difference = q[i] - (double) scale * (x[i] + bias);

			add(&l2, difference * difference);
			add(&l1, fabs(difference));
			add(&dot, (double) q[i] * (x[i] + bias));
		}
		record_sum(kernel->l2_int8(q, x, bias, scale, n), l2, sum_depth(n));
		record_sum(kernel->l1_int8(q, x, bias, scale, n), l1, sum_depth(n));
		record_sum(kernel->dot_int8(q, x, bias, n), dot, sum_depth(n));
	}
}

static void
run_dot_exact_int8(const FingerKernel *kernel, int n)
{
	const int8_t *x = random_matrix(1, n);
	const int8_t *y = random_matrix(1, n);

	for (int x_bias = 0; x_bias <= 128; x_bias += 128)
		for (int y_bias = 0; y_bias <= 128; y_bias += 128)
		{
			double dot = 0;

			for (int i = 0; i < n; i++)
				dot += (x[i] + x_bias) * (y[i] + y_bias);
			record(kernel->dot_exact_int8(x, x_bias, y, y_bias, n), dot, 0);
		}
}

static void
run_widen_int8(const FingerKernel *kernel, int n)
{
	const int8_t *x = random_matrix(1, n);
	float *out = new_buffer(n, sizeof(float));
	float scale = finger_bfloat_value(random_bfloat());
	int bias = random_bits() % 2 ? 128 : 0;

	kernel->widen_int8(x, bias, scale, out, n);
	for (int i = 0; i < n; i++)
		record(out[i], (double) scale * (x[i] + bias), 0);
}

static void
run_common_bits(const FingerKernel *kernel, int size)
{
	const uint8_t *x = (const uint8_t *) random_matrix(1, size);
	const uint8_t *y = (const uint8_t *) random_matrix(1, size);
	uint8_t *ones = memset(new_buffer(size, 1), 0xFF, size);
	int count = 0;

	for (int i = 0; i < 8 * size; i++)
		count += (x[i / 8] >> i % 8) & (y[i / 8] >> i % 8) & 1;
	record(kernel->common_bits(x, y, size), count, 0);
	record(kernel->common_bits(ones, ones, size), 8 * size, 0);
}

static void
run_dot_exact(const FingerKernel *kernel, int n)
{
	const int16_t *x = random_shorts(n);
	const int16_t *y = random_symmetric_shorts(n);
	int64_t dot = 0;

	for (int i = 0; i < n; i++)
		dot += (int64_t) x[i] * y[i];
	record((double) kernel->dot_exact(x, y, n), (double) dot, 0);

	/* A damaged page can hold -32768 in both.  The result is then unspecified, but harmless. */
	kernel->dot_exact(x, x, n);
}

static void
run_widen(const FingerKernel *kernel, int n)
{
	const int16_t *x = random_shorts(n);
	float *out = new_buffer(n, sizeof(float));
	float scale = finger_bfloat_value(random_bfloat());

	kernel->widen(x, scale, out, n);
	for (int i = 0; i < n; i++)
		record(out[i], (double) scale * x[i], 0);
}

static void
run_narrow(const FingerKernel *kernel, int n)
{
	static const float factors[] = {1, 3, 16383.5F, 32767.5F, 0x1p23F, 1e30F};
	const float *x = random_floats(n);
	int16_t *out = new_buffer(n, sizeof(int16_t));
	float factor = factors[random_bits() % lengthof(factors)];

	kernel->narrow(x, factor, out, n);
	for (int i = 0; i < n; i++)
		record(out[i], fminf(fmaxf(rintf(x[i] * factor), -INT16_MAX), INT16_MAX), 0);
}

static void
run_project(const FingerKernel *kernel, int n)
{
	int rows = n == FINGER_LANES ? FINGER_MAX_RANK : 8 * (1 + (int) (random_bits() % 3));
	const int8_t *matrix = random_matrix(rows, n);
	const int16_t *x = random_shorts(n);
	int32_t *out = new_buffer(rows, sizeof(int32_t));

	kernel->project(matrix, x, rows, n, out);
	for (int row = 0; row < rows; row++)
	{
		int64_t dot = 0;

		for (int i = 0; i < n; i++)
			dot += (int64_t) matrix[row * n + i] * x[i];
		record((uint32_t) out[row], (uint32_t) dot, 0);
	}
}

/* Turn one bit of the index at a time, from the top: not the kernel's order. */
static void
run_hadamard(const FingerKernel *kernel, int doublings)
{
	static double expected[MAX_LENGTH];
	int n = FINGER_LANES / 2 << doublings;
	float *x = random_floats(n);
	const float *factors = random_floats(n);
	double magnitude = 0;

	for (int i = 0; i < n; i++)
	{
		expected[i] = (double) x[i] * factors[i];
		magnitude += fabs(expected[i]);
	}
	for (int bit = n / 2; bit > 0; bit /= 2)
		for (int i = 0; i < n; i++)
			if (i & bit)
			{
				double partner = expected[i ^ bit];

				expected[i ^ bit] += expected[i];
				expected[i] = partner - expected[i];
			}

	kernel->hadamard(x, factors, n);
	for (int i = 0; i < n; i++)
		record_sum(x[i], (Sum){expected[i], magnitude}, doublings + 4);
}

static void
run_encode_signs(const FingerKernel *kernel, int rank)
{
	const float *pd = random_floats(rank);
	const float *pc = random_floats(rank);
	uint8_t *code = new_buffer(rank / 8, 1);
	float b = random_float();
	float shadow = kernel->encode_signs(pd, pc, b, rank, code);
	Sum expected = {0};

	for (int i = 0; i < rank; i++)
	{
		bool positive = pd[i] - b * pc[i] > 0;

		record((code[i / 8] >> (i % 8)) & 1, positive, 0);
		add(&expected, positive ? pc[i] : -pc[i]);
	}
	record_sum(shadow, expected, sum_depth(rank));
}

static double
edge_length(uint16_t stored, const FingerTerms *terms)
{
	double length = (double) finger_bfloat_value(stored) * terms->inverse_unit;

	return fmin(fmax(length, -FINGER_EDGE_CLAMP), FINGER_EDGE_CLAMP);
}

static void
record_estimate(float estimate, const FingerEdgeGroup *group, int e, const FingerTerms *terms,
				double code_sum)
{
	double a = edge_length(group->along[e], terms);
	double b = edge_length(group->across[e], terms);
	Sum sum = {0};

	add(&sum, terms->square * (a * a + b * b));
	add(&sum, terms->along * a);
	add(&sum, b * terms->constant);
	add(&sum, b * terms->sum * code_sum);
	add(&sum, b * terms->shadow * group->shadow[e]);
	record_sum(estimate, group->target[e] != 0 ? sum : (Sum){INFINITY, 0}, 8);
}

/* Four components, with the signs in the low bits of "signs". */
static float
signed_sum(const float *four, int signs)
{
	float v[4];

	for (int k = 0; k < 4; k++)
		v[k] = (signs >> k) & 1 ? four[k] : -four[k];
	return (v[0] + v[1]) + (v[2] + v[3]);
}

static void
run_estimate_signs(const FingerKernel *kernel, int rank)
{
	const FingerEdgeGroup *group = random_group(rank / 8);
	const float *pq = random_floats(rank);
	uint8_t *table = new_buffer((size_t) 4 * rank, 1);
	float *out = new_buffer(FINGER_LANES, sizeof(float));
	FingerTerms terms = random_terms();
	float step = kernel->sign_table(pq, rank, table);
	double largest = 0;

	for (int i = 0; i < rank; i += 4)
		for (int signs = 0; signs < 16; signs++)
			largest = fmax(largest, signed_sum(pq + i, signs));
	record_sum(step, (Sum){largest / 127, largest / 127}, 1);

	/* With the second terms the code sum shows in the result, whatever the flavour. */
	for (int pass = 0; pass < 2; pass++, terms = (FingerTerms){.inverse_unit = 1e30F, .sum = 1})
	{
		kernel->estimate_signs(group, table, rank, &terms, out);
		for (int e = 0; e < FINGER_LANES; e++)
		{
			double sum = 0;

			for (int i = 0; i < rank; i += 4)
				sum += rintf(signed_sum(pq + i, group->codes[i / 8][e] >> (i % 8)) / step);
			record_estimate(out[e], group, e, &terms, sum);
		}
	}
}

static void
run_zero_query(const FingerKernel *kernel, int rank)
{
	float *pq = memset(new_buffer(rank, sizeof(float)), 0, rank * sizeof(float));
	uint8_t *table = new_buffer((size_t) 4 * rank, 1);

	record(kernel->sign_table(pq, rank, table), 1, 0);
	for (int i = 0; i < 4 * rank; i++)
		record(table[i], 128, 0);
}

static void
run_estimate_int8(const FingerKernel *kernel, int rank)
{
	const FingerEdgeGroup *group = random_group(rank);
	const int16_t *weights = random_shorts(rank);
	float *out = new_buffer(FINGER_LANES, sizeof(float));
	FingerTerms terms = random_terms();

	kernel->estimate_int8(group, weights, rank, &terms, out);
	for (int e = 0; e < FINGER_LANES; e++)
	{
		double sum = 0;

		for (int j = 0; j < rank; j++)
			sum += (int8_t) group->codes[j][e] * weights[j];
		record_estimate(out[e], group, e, &terms, sum);
	}
}

static int
compare_keys(const void *a, const void *b)
{
	return (*(const int32_t *) a > *(const int32_t *) b) -
		   (*(const int32_t *) a < *(const int32_t *) b);
}

static void
run_sort_batch(const FingerKernel *kernel, int batches)
{
	float *values = new_buffer(FINGER_BATCH, sizeof(float));
	int32_t *keys = new_buffer(FINGER_BATCH, sizeof(int32_t));
	int32_t expected[FINGER_BATCH];

	while (batches-- > 0)
	{
		for (int i = 0; i < FINGER_BATCH; i++)
		{
			values[i] = random_float();
			expected[i] = finger_batch_key(values[i], i);
		}
		qsort(expected, FINGER_BATCH, sizeof(int32_t), compare_keys);
		kernel->sort_batch(values, keys);
		for (int i = 0; i < FINGER_BATCH; i++)
			record(keys[i], expected[i], 0);
	}
}

static const Exercise exercises[] = {
	{"l2_int16 and dot_int16", run_int16_sums, FINGER_LANES, MAX_LENGTH},
	{"l2_float and dot_float", run_float_sums, FINGER_LANES, MAX_LENGTH},
	{"l1_float and l1_int16", run_l1, FINGER_LANES, MAX_LENGTH},
	{"l2_int8, l1_int8 and dot_int8", run_int8_sums, FINGER_LANES, MAX_LENGTH},
	{"dot_exact_int8", run_dot_exact_int8, FINGER_LANES, MAX_LENGTH},
	{"widen_int8", run_widen_int8, FINGER_LANES, MAX_LENGTH},
	{"common_bits", run_common_bits, 8, 8000},
	{"dot_exact", run_dot_exact, FINGER_LANES, MAX_LENGTH},
	{"widen", run_widen, FINGER_LANES, MAX_LENGTH},
	{"narrow", run_narrow, FINGER_LANES, MAX_LENGTH},
	{"project", run_project, FINGER_LANES, MAX_LENGTH},
	{"hadamard", run_hadamard, 1, 11},
	{"encode_signs", run_encode_signs, FINGER_LANES, FINGER_MAX_RANK},
	{"sign_table and estimate_signs", run_estimate_signs, 64, FINGER_MAX_RANK},
	{"sign_table of zeros", run_zero_query, 64, 128},
	{"estimate_int8", run_estimate_int8, 8, MAX_INT8_RANK},
	{"sort_batch", run_sort_batch, 1, 10},
};

/* A NaN's sign and payload are left to the CPU.  The sign of a zero is not. */
static bool
identical(double a, double b)
{
	return (a == b && !signbit(a) == !signbit(b)) || (isnan(a) && isnan(b));
}

static void
run_case(const Exercise *exercise, const FingerKernel *kernel, int n, Flavour kind, int repeat)
{
	start_case(kind, n * REPEATS + repeat);
	results.count = 0;
	results.accurate = true;
	exercise->run(kernel, n);
}

static bool
case_passes(const Exercise *exercise, const FingerKernel *kernel, int n, Flavour kind, int repeat)
{
	static double expected[MAX_LENGTH];
	const FingerKernel *portable = finger_kernel_find("portable");

	run_case(exercise, portable, n, kind, repeat);
	if (kernel == portable)
		return results.accurate || kind > LAST_TAME_FLAVOUR;

	memcpy(expected, results.values, results.count * sizeof(double));
	run_case(exercise, kernel, n, kind, repeat);
	for (int i = 0; i < results.count; i++)
		if (!identical(results.values[i], expected[i]))
		{
			printf("# result %d is %a, not %a\n", i, results.values[i], expected[i]);
			return false;
		}
	return true;
}

static bool
exercise_passes(const Exercise *exercise, const FingerKernel *kernel)
{
	for (int n = exercise->unit; n != 0; n = next_size(n, exercise->unit, exercise->limit))
		for (Flavour kind = ORDINARY; kind < FLAVOURS; kind++)
			for (int repeat = 0; repeat < REPEATS; repeat++)
				if (!case_passes(exercise, kernel, n, kind, repeat))
				{
					printf("# at size %d, flavour %d, repeat %d\n", n, (int) kind, repeat);
					return false;
				}
	return true;
}

static void
test_variant(const FingerKernel *kernel, const char *claim)
{
	for (int i = 0; kernel != NULL && i < lengthof(exercises); i++)
		tap_ok(exercise_passes(&exercises[i], kernel), "%s: %s", claim, exercises[i].name);
}

#ifdef __x86_64__
extern const FingerKernel finger_kernel_avx512_emulated;
#endif

int
main(void)
{
	test_variant(finger_kernel_find("portable"), "portable is accurate");
	test_variant(finger_kernel_find("avx2"), "avx2 equals portable");
	test_variant(finger_kernel_find("avx512"), "avx512 equals portable");
	test_variant(finger_kernel_find("neon"), "neon equals portable");
#ifdef __x86_64__
	test_variant(&finger_kernel_avx512_emulated, "emulated avx512 equals portable");
#endif
	return tap_done();
}
