/*
 * vector.c
 *	  Query points, and rounding them to stored vectors.
 */
#include <float.h>
#include <math.h>

#include "model/coordinates.h"
#include "model/vector.h"

#define INT16_PEAK 32767.0

/* Keep a vector relative to the centre if that rounds this many times finer. */
#define CENTRING_GAIN 8

/*
 * Bytes need all the gain there is.  But two vectors are quickest to compare if
 * both or neither are centred, so the centre wins a close call.
 */
#define INT8_CENTRING_GAIN 0.8

/* Covers the rounding of any kernel's sum. */
#define SUM_SLACK (1 + 1e-4)

#define BFLOAT_MAX 0x7F7F

static uint32_t
float_bits(double value)
{
	float single = (float) fmax(fmin(value, FLT_MAX), -FLT_MAX);
	uint32_t bits;

	memcpy(&bits, &single, sizeof(bits));
	return bits;
}

uint16_t
finger_bfloat(double value)
{
	uint32_t half = (float_bits(value) + 0x8000) >> 16;

	return (uint16_t) ((half & 0x7FFF) > BFLOAT_MAX ? half - 1 : half);
}

/* The least bfloat16 that is no less than a non-negative value. */
static uint16_t
bfloat_above(double value)
{
	uint16_t half = (uint16_t) (float_bits(value) >> 16);

	return finger_bfloat_value(half) < value ? half + 1 : half;
}

double
finger_length(const float *values, int n)
{
	double sums[8] = {0};
	int i = 0;

	for (; i + 8 <= n; i += 8)
		for (int j = 0; j < 8; j++)
			sums[j] += (double) values[i + j] * values[i + j];
	for (; i < n; i++)
		sums[0] += (double) values[i] * values[i];
	for (int j = 1; j < 8; j++)
		sums[0] += sums[j];
	return sqrt(sums[0]);
}

static float
peak_of(const float *values, int n)
{
	int32_t peak = 0;
	float result;

	/* Magnitudes order as their bits do, and an integer maximum vectorises. */
	for (int i = 0; i < n; i++)
	{
		int32_t bits;

		memcpy(&bits, &values[i], sizeof(bits));
		bits &= INT32_MAX;
		peak = bits > peak ? bits : peak;
	}
	memcpy(&result, &peak, sizeof(result));
	return result;
}

/* Replace infinities by the largest finite values. */
static void
clamp_values(float *values, int n)
{
	for (int i = 0; i < n; i++)
		values[i] = fmaxf(fminf(values[i], FLT_MAX), -FLT_MAX);
}

/* out = a + factor * b.  The parameters tell the compiler that it may vectorise. */
static inline void
add_multiple(const float *restrict a, const float *restrict b, float factor, float *restrict out,
			 int n)
{
	for (int i = 0; i < n; i++)
		out[i] = a[i] + factor * b[i];
}

/* An inexact norm is good to a float's precision, which does for all but error bounds. */
static void
centre_point(const FingerSpace *space, FingerPoint *point, bool exact)
{
	double square = 0;

	add_multiple(point->values, space->centre, -1, point->centred, space->width);
	if (!exact)
		square = finger_kernel->dot_float(point->centred, point->centred, space->width);
	if (square > SAFE_MIN && square < SAFE_MAX)
		point->norm = sqrt(square);
	else
		point->norm = finger_length(point->centred, space->width);

	point->clamped = !isfinite(point->norm);
	if (point->clamped)
	{
		clamp_values(point->values, space->width);
		clamp_values(point->centred, space->width);
		point->norm = finger_length(point->centred, space->width);
	}
}

static inline void
scale_values(const float *restrict values, double factor, float *restrict out, int n)
{
	for (int i = 0; i < n; i++)
		out[i] = (float) (values[i] * factor);
}

void
finger_point_attach(const FingerSpace *space, FingerPoint *point, float *storage)
{
	point->values = storage;
	point->centred = storage + space->width;
}

static inline int
bit_at(const uint8_t *bytes, int i)
{
	return bytes[i / 8] >> (7 - i % 8) & 1;
}

static inline void
centre_bits(const uint8_t *restrict bytes, const float *restrict centre, float *restrict out, int n)
{
	static const int32_t masks[8] = {0x80, 0x40, 0x20, 0x10, 8, 4, 2, 1};

	for (; n > 0; n -= 8, bytes++, centre += 8, out += 8)
		for (int j = 0; j < 8; j++)
			out[j] = (float) ((*bytes & masks[j]) != 0) - centre[j];
}

static void
set_bits(const FingerSpace *space, FingerPoint *point, const void *bits)
{
	memcpy(point->values, bits, bits_size(space));
	point->ones = common_bits(space, bits, bits);
	point->norm = sqrt(point->ones);
	point->clamped = false;
	if (finger_space_has_centre(space))
	{
		centre_bits(bits, space->centre, point->centred, space->width);
		point->norm = finger_length(point->centred, space->width);
	}
}

void
finger_point_set(const FingerSpace *space, FingerPoint *point, const float *values)
{
	if (space->precision == FINGER_BIT)
	{
		set_bits(space, point, values);
		return;
	}
	if (space->metric == FINGER_COSINE)
		scale_values(values, 1 / finger_length(values, space->dims), point->values, space->dims);
	else
		memcpy(point->values, values, space->dims * sizeof(float));
	memset(point->values + space->dims, 0, (space->width - space->dims) * sizeof(float));
	centre_point(space, point, true);
}

void
finger_point_load(const FingerSpace *space, FingerPoint *point, const FingerVector *vector)
{
	if (space->precision == FINGER_BIT)
	{
		set_bits(space, point, vector + 1);
		return;
	}
	widen_coordinates(space, vector, 0, space->width, point->values);
	if (is_centred(vector))
		for (int i = 0; i < space->width; i++)
			point->values[i] += space->centre[i];
	centre_point(space, point, false);
}

static void
round_to_int16(const FingerSpace *space, const FingerPoint *point, bool centred, double step,
			   FingerVector *vector)
{
	int16_t *coordinates = (int16_t *) (vector + 1);
	double scale;

	vector->scale = bfloat_above(fmax(step, FLT_MIN)) | (centred ? FINGER_CENTRED : 0);
	scale = scale_of(space, vector);
	finger_kernel->narrow(centred ? point->centred : point->values, (float) (1 / scale),
						  coordinates, space->width);
	vector->square =
		scale * scale * (double) finger_kernel->dot_exact(coordinates, coordinates, space->width);
}

/* For a vector that is not centred. */
static bool
is_exact(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	for (int i = 0; i < space->width; i += FINGER_LANES)
	{
		float kept[FINGER_LANES];
		int differing = 0;

		widen_coordinates(space, vector, i, FINGER_LANES, kept);
		for (int j = 0; j < FINGER_LANES; j++)
			differing |= kept[j] != point->values[i + j];
		if (differing)
			return false;
	}
	return true;
}

static double
rounding_error(const FingerSpace *space, const FingerPoint *point, const FingerVector *vector)
{
	return sqrt(finger_point_l2(space, point, vector)) * SUM_SLACK +
		   (is_centred(vector) ? point->norm * (FLT_EPSILON / 2) : 0);
}

/* Returns how far rounding moved the point. */
static double
store_int16(const FingerSpace *space, const FingerPoint *point, FingerVector *vector)
{
	double peak = peak_of(point->values, space->width);
	double centred_peak = peak_of(point->centred, space->width);
	bool centred = !point->clamped && centred_peak * CENTRING_GAIN < peak;

	/* Pixels, counts and the like are exact on a scale that is a power of two. */
	if (!centred && space->metric != FINGER_COSINE)
	{
		int exponent;

		frexp(peak / INT16_PEAK, &exponent);
		round_to_int16(space, point, false, ldexp(1, exponent), vector);
		if (is_exact(space, point, vector))
			return 0;
	}
	round_to_int16(space, point, centred, (centred ? centred_peak : peak) / INT16_PEAK, vector);
	return rounding_error(space, point, vector);
}

static bool
has_negative(const float *values, int n)
{
	int found = 0;

	for (int i = 0; i < n; i++)
		found |= values[i] < 0;
	return found != 0;
}

/* "step" must bring all coordinates within the range that "flags" give them. */
static void
round_to_int8(const FingerSpace *space, const FingerPoint *point, uint16_t flags, double step,
			  FingerVector *vector)
{
	const float *values = flags & FINGER_CENTRED ? point->centred : point->values;
	int8_t *coordinates = (int8_t *) (vector + 1);
	uint16_t half = bfloat_above(fmax(step, FLT_MIN));
	double scale;
	int bias;

	vector->scale = (half + (half & FINGER_UNSIGNED)) | flags;
	scale = scale_of(space, vector);
	bias = bias_of(vector);
	for (int i = 0; i < space->width; i += FINGER_LANES)
	{
		int16_t rounded[FINGER_LANES];

		finger_kernel->narrow(values + i, (float) (1 / scale), rounded, FINGER_LANES);
		for (int j = 0; j < FINGER_LANES; j++)
			coordinates[i + j] = (int8_t) (rounded[j] - bias);
	}
	vector->square =
		scale * scale *
		finger_kernel->dot_exact_int8(coordinates, bias, coordinates, bias, space->width);
}

static double
store_int8(const FingerSpace *space, const FingerPoint *point, FingerVector *vector)
{
	uint16_t flags = has_negative(point->values, space->width) ? 0 : FINGER_UNSIGNED;
	double step = (double) peak_of(point->values, space->width) / (flags ? UINT8_MAX : INT8_MAX);
	double centred_step = (double) peak_of(point->centred, space->width) / INT8_MAX;

	if (space->metric != FINGER_COSINE)
	{
		int exponent;
		double fraction = frexp(step, &exponent);

		round_to_int8(space, point, flags, fraction == 0.5 ? step : ldexp(1, exponent), vector);
		if (is_exact(space, point, vector))
			return 0;
	}
	if (space->metric != FINGER_IP && !point->clamped && centred_step * INT8_CENTRING_GAIN < step)
		round_to_int8(space, point, FINGER_CENTRED, centred_step, vector);
	else
		round_to_int8(space, point, flags, step, vector);
	return rounding_error(space, point, vector);
}

/* The distance of a stored vector from the centre. */
static double
kept_norm(const FingerSpace *space, const FingerVector *vector)
{
	FingerPoint centre = {.values = (float *) space->centre};

	return sqrt(is_centred(vector) ? vector->square : finger_point_l2(space, &centre, vector));
}

void
finger_vector_store(const FingerSpace *space, const FingerPoint *point, FingerVector *vector)
{
	double error = 0;
	double norm = point->norm;

	if (space->precision == FINGER_INT16)
		error = store_int16(space, point, vector);
	else if (space->precision == FINGER_INT8)
	{
		/* An edge is split by its length and its ends' norms, so all three must agree. */
		error = store_int8(space, point, vector);
		if (error > 0)
			norm = kept_norm(space, vector);
	}
	else
	{
		memcpy(vector + 1, point->values, finger_vector_size(space) - sizeof(FingerVector));
		vector->scale = finger_bfloat(1);
		if (space->precision == FINGER_BIT)
			vector->square = point->ones;
		else
		{
			double length = finger_length(point->values, space->width);

			vector->square = length * length;
		}
	}

	/* Scaling to unit length rounded each coordinate. */
	if (space->metric == FINGER_COSINE)
		error += FLT_EPSILON / 2 * SUM_SLACK;
	vector->error = bfloat_above(error);
	vector->norm = (float) fmin(norm, FLT_MAX);
}

static const char *
bits_defect(const FingerSpace *space, const FingerVector *vector)
{
	const uint8_t *bytes = (const uint8_t *) (vector + 1);
	double square = 0;

	if (vector->error != 0)
		return "an impossible rounding error";
	if (vector->scale != finger_bfloat(1))
		return "an impossible scale";
	for (int i = space->dims; i < 8 * bits_size(space); i++)
		if (bit_at(bytes, i))
			return "an impossible coordinate";
	if (vector->square != common_bits(space, bytes, bytes))
		return "a length that disagrees with its coordinates";
	if (!finger_space_has_centre(space))
		square = vector->square;
	else
		for (int i = 0; i < space->dims; i++)
		{
			double centred = bit_at(bytes, i) - (double) space->centre[i];

			square += centred * centred;
		}
	if (!(fabs(vector->norm - sqrt(square)) <= 2 * FLT_EPSILON * sqrt(square)))
		return "a distance from the centre that disagrees with its coordinates";
	return NULL;
}

const char *
finger_vector_defect(const FingerSpace *space, const FingerVector *vector)
{
	double error = finger_vector_error(vector);
	double square = 0;
	double norm = 0;

	if (space->precision == FINGER_BIT)
		return bits_defect(space, vector);
	if (!isfinite(error) || error < 0)
		return "an impossible rounding error";
	if (space->precision == FINGER_SINGLE ? vector->scale != finger_bfloat(1)
										  : !isnormal(scale_of(space, vector)) ||
												(is_centred(vector) && space->metric == FINGER_IP))
		return "an impossible scale";

	for (int i = 0; i < space->width; i++)
	{
		double kept = kept_coordinate(space, vector, i);
		double centred = is_centred(vector) ? kept : kept - space->centre[i];

		if (!isfinite(kept) || (i >= space->dims && kept != 0))
			return "an impossible coordinate";
		square += kept * kept;
		norm += centred * centred;
	}
	if (!(fabs(vector->square - square) <= square * space->width * DBL_EPSILON))
		return "a length that disagrees with its coordinates";

	/* The norm was taken before rounding or, with int8, by a kernel's sum. */
	norm = fmin(sqrt(norm), FLT_MAX);
	if (space->precision == FINGER_INT8)
		error = norm * (SUM_SLACK - 1);
	if (!(fabs(vector->norm - norm) <= error + 2 * FLT_EPSILON * norm + FLT_MIN))
		return "a distance from the centre that disagrees with its coordinates";
	return NULL;
}

bool
finger_vector_same(const FingerSpace *space, const FingerVector *a, const FingerVector *b)
{
	return a->scale == b->scale &&
		   memcmp(a + 1, b + 1, finger_vector_size(space) - sizeof(FingerVector)) == 0;
}

bool
finger_vector_is_copy(const FingerSpace *space, const FingerVector *node, const FingerVector *copy)
{
	/* Multiples of one vector were rounded once more, before they reached us. */
	double tolerance =
		finger_vector_error(copy) + (space->metric == FINGER_COSINE ? 2 * FLT_EPSILON : 0);

	return finger_vector_l2(space, node, copy) <= tolerance * tolerance;
}

void
finger_vector_absorb(const FingerSpace *space, FingerVector *node, const FingerVector *copy)
{
	double error = finger_vector_error(copy);

	if (!finger_vector_same(space, node, copy))
		error += sqrt(finger_vector_slow_l2(space, node, copy)) * SUM_SLACK;
	if (error > finger_vector_error(node))
		node->error = bfloat_above(error);
}
