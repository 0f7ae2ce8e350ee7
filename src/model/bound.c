/*
 * bound.c
 *	  Intervals that are certain to hold the value of a distance operator.
 *
 * Three things separate our distance from the operator's: the rounding of the
 * stored vector, the rounding of our sum, and that of the operator's sum.  A
 * sum of n terms, in any order, errs by at most about n roundings of the sum
 * of their magnitudes.  Underflow adds at most FLT_MIN a term.
 */
#include "model/bound.h"

#include <float.h>
#include <math.h>

/* One rounding in single precision, with room for second-order terms. */
#define ROUNDING (FLT_EPSILON / 2 * 1.01)

/* Covers an operator that sums FINGER_MAX_DIMS terms in double precision. */
#define DOUBLE_ERROR 1e-11

#define OVERFLOW_RISK (FLT_MAX / 2)

/* A float holds every whole number below this. */
#define WHOLE_LIMIT 16777216.0

/* Of a bfloat16 scale: the bits that are zero in a power of two, but for FINGER_UNSIGNED. */
#define SCALE_FRACTION 0x007E

static bool
is_whole(const float *values, int n)
{
	for (int i = 0; i < n; i++)
		if (!(fabsf(values[i]) < WHOLE_LIMIT) || values[i] != (float) (int32_t) values[i])
			return false;
	return true;
}

void
finger_bounds_init(FingerBounds *bounds, const FingerSpace *space, const FingerPoint *query,
				   double length, bool single_sums)
{
	int terms_per_sum = space->width / 32;

	bounds->metric = space->metric;
	bounds->single_sums = single_sums;
	bounds->unbounded =
		single_sums && space->metric == FINGER_COSINE && finger_cosine_unbounded(length);
	bounds->whole = space->precision == FINGER_INT8 &&
					(space->metric == FINGER_L2 || space->metric == FINGER_L1) &&
					is_whole(query->values, space->dims);
	bounds->query_norm = query->norm;
	bounds->kernel_relative = (terms_per_sum + 10) * ROUNDING;
	bounds->relative = single_sums ? (space->dims + 4) * ROUNDING : DOUBLE_ERROR;
	bounds->absolute = single_sums ? 2.0 * space->dims * FLT_MIN : 0;

	/* Rounding errors are all of about one size, so this is nearly reached. */
	bounds->stretch = space->metric == FINGER_L1 ? sqrt(space->dims) * (1 + DOUBLE_ERROR) : 1;

	/* The square root halves a relative error. */
	if (space->metric == FINGER_L2 || space->metric == FINGER_COSINE)
		bounds->kernel_relative /= 2;
	if (space->metric == FINGER_L2)
	{
		bounds->relative = single_sums ? bounds->relative / 2 + ROUNDING : DOUBLE_ERROR;
		bounds->absolute = sqrt(bounds->absolute);
	}
}

static FingerInterval
inner_product_interval(const FingerBounds *bounds, const FingerVector *vector, double distance)
{
	double error = finger_vector_error(vector);
	double magnitude = bounds->query_norm * (sqrt(vector->square) + error);
	double slack = bounds->query_norm * error * (1 + DOUBLE_ERROR) +
				   magnitude * (bounds->kernel_relative + bounds->relative) + bounds->absolute;

	if (bounds->single_sums && magnitude > OVERFLOW_RISK)
		return (FingerInterval){-INFINITY, INFINITY};
	return (FingerInterval){distance - slack, distance + slack};
}

/*
 * Where both vectors are multiples of one power of two, so are all terms and partial sums.  No
 * term is negative, so if the total is small enough, nothing was rounded in any order of summing.
 */
static inline bool
sum_is_exact(const FingerBounds *bounds, const FingerVector *vector, double distance)
{
	double unit;

	if (!bounds->whole || vector->error != 0 || vector->scale & (FINGER_CENTRED | SCALE_FRACTION))
		return false;
	unit = finger_bfloat_value(vector->scale & ~FINGER_UNSIGNED);
	unit = unit < 1 ? unit : 1;
	return unit * WHOLE_LIMIT >= 1 &&
		   distance < unit * unit * WHOLE_LIMIT * (bounds->metric == FINGER_L1 ? WHOLE_LIMIT : 1);
}

FingerInterval
finger_interval(const FingerBounds *bounds, const FingerVector *vector, double distance)
{
	double length;
	double slack;
	double low;
	double high;

	if (bounds->metric == FINGER_IP)
		return inner_product_interval(bounds, vector, distance);
	if (finger_traits(bounds->metric)->on_bits)
		return (FingerInterval){distance, distance};
	if (bounds->unbounded)
		return (FingerInterval){0, INFINITY};

	length = sqrt(distance);
	if (sum_is_exact(bounds, vector, distance))
		return (FingerInterval){length, length};
	slack = finger_vector_error(vector);
	if (vector->scale & FINGER_CENTRED)
		slack += bounds->query_norm * ROUNDING;
	slack = slack * bounds->stretch + length * bounds->kernel_relative;
	if (bounds->metric == FINGER_COSINE)
		slack += ROUNDING;
	low = length > slack ? length - slack : 0;
	high = length + slack;

	if (bounds->metric == FINGER_COSINE)
	{
		/* The dot product errs, and so do the two lengths together. */
		low = low * low / 2 - 2 * bounds->relative;
		high = high * high / 2 + 2 * bounds->relative;
	}
	else
	{
		low = low * (1 - bounds->relative) - bounds->absolute;
		high = high * (1 + bounds->relative) + bounds->absolute;
		if (bounds->single_sums &&
			(bounds->metric == FINGER_L1 ? high : high * high) > OVERFLOW_RISK)
			high = INFINITY;
	}
	return (FingerInterval){low > 0 ? low : 0, high};
}
