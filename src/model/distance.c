/*
 * distance.c
 *	  The distances between stored vectors, and from points to them.
 *
 * The kernels work in single precision.  Where that may have overflowed or
 * underflowed, the distance is computed again, slowly, in double precision.
 */
#include "model/coordinates.h"
#include "model/distance.h"

/* Coordinates that are widened at a time, to compare two vectors as floats. */
#define CHUNK 512

typedef enum Terms
{
	SQUARES,
	MAGNITUDES,
} Terms;

static inline bool
is_safe(double sum)
{
	return sum > SAFE_MIN && sum < SAFE_MAX;
}

static inline double
term(Terms terms, double difference)
{
	return terms == SQUARES ? difference * difference : fabs(difference);
}

static inline double
centre_coordinate(const FingerSpace *space, const FingerVector *vector, int i)
{
	return is_centred(vector) ? space->centre[i] : 0;
}

/* The sum over the differences between n values and the kept coordinates from "first" on. */
static inline float
kernel_sum(const FingerSpace *space, Terms terms, const float *values, const FingerVector *vector,
		   int first, int n)
{
	const FingerKernel *kernel = finger_kernel;
	const void *kept = vector + 1;

	if (space->precision == FINGER_INT16)
		return (terms == SQUARES ? kernel->l2_int16 : kernel->l1_int16)(
			values, (const int16_t *) kept + first, scale_of(space, vector), n);
	if (space->precision == FINGER_INT8)
		return (terms == SQUARES ? kernel->l2_int8 : kernel->l1_int8)(
			values, (const int8_t *) kept + first, bias_of(vector), scale_of(space, vector), n);
	return (terms == SQUARES ? kernel->l2_float
							 : kernel->l1_float)(values, (const float *) kept + first, n);
}

static double
slow_point_sum(const FingerSpace *space, Terms terms, const FingerPoint *point,
			   const FingerVector *vector)
{
	double sum = 0;

	for (int i = 0; i < space->dims; i++)
		sum += term(terms, (point->values[i] - centre_coordinate(space, vector, i)) -
							   kept_coordinate(space, vector, i));
	return sum;
}

static inline double
point_sum(const FingerSpace *space, Terms terms, const FingerPoint *point,
		  const FingerVector *vector)
{
	const float *values = is_centred(vector) ? point->centred : point->values;
	double sum = kernel_sum(space, terms, values, vector, 0, space->width);

	return is_safe(sum) && !point->clamped ? sum : slow_point_sum(space, terms, point, vector);
}

static double
slow_pair_sum(const FingerSpace *space, Terms terms, const FingerVector *a, const FingerVector *b)
{
	double sum = 0;

	for (int i = 0; i < space->dims; i++)
		sum += term(terms, (centre_coordinate(space, a, i) - centre_coordinate(space, b, i)) +
							   kept_coordinate(space, a, i) - kept_coordinate(space, b, i));
	return sum;
}

static inline void
add_values(float *restrict sums, const float *restrict values, int n)
{
	for (int i = 0; i < n; i++)
		sums[i] += values[i];
}

static double
pair_sum(const FingerSpace *space, Terms terms, const FingerVector *a, const FingerVector *b)
{
	const FingerVector *widened = is_centred(a) ? a : b;
	const FingerVector *other = is_centred(a) ? b : a;
	double sum = 0;

	if (space->precision == FINGER_SINGLE)
		sum = kernel_sum(space, terms, (const float *) (a + 1), b, 0, space->width);
	else
		for (int first = 0; first < space->width; first += CHUNK)
		{
			int n = space->width - first < CHUNK ? space->width - first : CHUNK;
			float values[CHUNK];

			widen_coordinates(space, widened, first, n, values);
			if (is_centred(widened) != is_centred(other))
				add_values(values, space->centre + first, n);
			sum += kernel_sum(space, terms, values, other, first, n);
		}
	return is_safe(sum) ? sum : slow_pair_sum(space, terms, a, b);
}

double
finger_vector_slow_l2(const FingerSpace *space, const FingerVector *a, const FingerVector *b)
{
	return slow_pair_sum(space, SQUARES, a, b);
}

/* How some bits, of which "ones" are set, lie on those of a vector. */
typedef struct Overlap
{
	double both;
	double either;
} Overlap;

static inline Overlap
overlap(const FingerSpace *space, const void *bits, double ones, const FingerVector *vector)
{
	double both = common_bits(space, bits, vector + 1);

	return (Overlap){both, ones + vector->square - both};
}

static inline double
hamming(Overlap bits)
{
	return bits.either - bits.both;
}

/*
 * Jaccard distance puts an empty set at 1 from all others and from itself.
 * Counting one more common bit lets an insert find its copies like any others.
 */
static inline double
jaccard_span(Overlap bits)
{
	return hamming(bits) / (bits.either + 1);
}

double
finger_vector_l2(const FingerSpace *space, const FingerVector *a, const FingerVector *b)
{
	const void *x = a + 1;
	const void *y = b + 1;
	double sum;

	if (space->precision == FINGER_BIT)
		return hamming(overlap(space, x, a->square, b));
	if (space->precision == FINGER_SINGLE)
		return pair_sum(space, SQUARES, a, b);

	/* A centred int16 vector would lose precision if the centre were added in floats. */
	if (is_centred(a) != is_centred(b))
		return space->precision == FINGER_INT8 ? pair_sum(space, SQUARES, a, b)
											   : slow_pair_sum(space, SQUARES, a, b);

	/* The dot product is exact, so little cancels. */
	if (space->precision == FINGER_INT8)
		sum = finger_kernel->dot_exact_int8(x, bias_of(a), y, bias_of(b), space->width);
	else
		sum = (double) finger_kernel->dot_exact(x, y, space->width);
	sum *= (double) scale_of(space, a) * scale_of(space, b);
	sum = a->square + b->square - 2 * sum;
	return sum < 0 ? 0 : sum;
}

double
finger_vector_span(const FingerSpace *space, const FingerVector *a, const FingerVector *b)
{
	double l1;

	if (space->metric == FINGER_JACCARD)
		return jaccard_span(overlap(space, a + 1, a->square, b));
	l1 = pair_sum(space, MAGNITUDES, a, b);
	return l1 * l1;
}

double
finger_point_l2(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	if (space->precision == FINGER_BIT)
		return hamming(overlap(space, point->values, point->ones, vector));
	return point_sum(space, SQUARES, point, vector);
}

double
finger_point_other(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	double l1;

	if (space->metric == FINGER_JACCARD)
	{
		Overlap bits = overlap(space, point->values, point->ones, vector);

		/* One division and one subtraction, which round as the operator's do. */
		return bits.both > 0 ? 1 - bits.both / bits.either : 1;
	}
	l1 = point_sum(space, MAGNITUDES, point, vector);
	return l1 * l1;
}

double
finger_point_span(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	if (space->metric == FINGER_JACCARD)
		return jaccard_span(overlap(space, point->values, point->ones, vector));
	return finger_point_other(space, point, vector);
}

/* For inner product only, where no vector is centred. */
double
finger_point_dot(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	const void *kept = vector + 1;
	double sum = 0;

	if (is_safe(point->norm * point->norm))
	{
		if (space->precision == FINGER_INT16)
			return (double) scale_of(space, vector) *
				   finger_kernel->dot_int16(point->values, kept, space->width);
		if (space->precision == FINGER_INT8)
			return (double) scale_of(space, vector) *
				   finger_kernel->dot_int8(point->values, kept, bias_of(vector), space->width);
		if (is_safe(vector->square))
			return finger_kernel->dot_float(point->values, kept, space->width);
	}
	for (int i = 0; i < space->dims; i++)
		sum += point->values[i] * kept_coordinate(space, vector, i);
	return sum;
}
