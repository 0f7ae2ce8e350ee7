/*
 * basis.c
 *	  The two kinds of basis: their data, and projection on them.
 *
 * The data is part of the page format.  An SVD basis is "rank" float scales
 * and then "rank" rows of "width" int8.  A random basis is the factors of a
 * rotation, of which P is the first "rank" rows.
 */
#include <math.h>

#include "model/basis.h"

/* With fewer rounds, sparse vectors are not spread evenly. */
#define ROUNDS 3

#define HALF_PI 1.57079632679489661923
#define SQRT_HALF 0.70710678118654752440F

/* The mean absolute value of a standard normal variable, near enough. */
#define MEAN_DEVIATION 0.8

/* The spread of the cosines among a node's neighbours that theory assumes. */
#define TYPICAL_SD_X 0.15

/* The rounding error of an int8 code, relative to its length. */
#define INT8_ERROR 0.005

/* No component of a projected unit vector comes near this unless the data is damaged. */
#define MAX_COMPONENT 2.0F

/* The largest power of two up to n. */
static int
block_length(int n)
{
	int length = FINGER_LANES;

	while (length * 2 <= n)
		length *= 2;
	return length;
}

static int
count_factors(int n)
{
	int block = block_length(n);

	return ROUNDS * (block < n ? 2 * block : block);
}

size_t
finger_rotation_size(int n)
{
	return sizeof(float) * count_factors(n);
}

void
finger_rotation_make(int n, uint64_t seed, float *factors)
{
	finger_random_signs(&seed, (float) (1 / sqrt(block_length(n))), factors, count_factors(n));
}

static void
butterfly(float *restrict low, float *restrict high, int n)
{
	for (; n > 0; n -= 4, low += 4, high += 4)
	{
		for (int j = 0; j < 4; j++)
		{
			float a = low[j];
			float b = high[j];

			low[j] = (a + b) * SQRT_HALF;
			high[j] = (a - b) * SQRT_HALF;
		}
	}
}

/*
 * Each round flips signs and applies a Hadamard transform.  That needs a power
 * of two, so for other n a round takes the last such block and then the first.
 * The two may hardly overlap, hence the exchange between the halves.
 */
void
finger_rotate(int n, const float *factors, float *x)
{
	int block = block_length(n);

	for (int round = 0; round < ROUNDS; round++)
	{
		if (block < n)
		{
			butterfly(x, x + n / 2, n / 2);
			finger_kernel->hadamard(x + n - block, factors, block);
			factors += block;
		}
		finger_kernel->hadamard(x, factors, block);
		factors += block;
	}
}

void
finger_rotate_span(int n, const float *factors, const float *coordinates, int span, float *out)
{
	memcpy(out, coordinates, sizeof(float) * span);
	memset(out + span, 0, sizeof(float) * (n - span));
	finger_rotate(n, factors, out);
}

/* The number of coordinates that a random basis rotates. */
static int
rotated_length(const FingerModel *model)
{
	return finger_greatest(model->space.width, finger_width(model->rank));
}

size_t
finger_basis_size(const FingerModel *model)
{
	if (!finger_has_codes(model))
		return 0;
	if (model->basis == FINGER_BASIS_SVD)
		return model->rank * (sizeof(float) + model->space.width);
	return finger_rotation_size(rotated_length(model));
}

size_t
finger_project_scratch_size(const FingerModel *model)
{
	if (!finger_has_codes(model))
		return 0;
	if (model->basis == FINGER_BASIS_SVD)
		return sizeof(int32_t) * model->rank +
			   (sizeof(float) + sizeof(int16_t)) * model->space.width;
	return sizeof(float) * rotated_length(model);
}

/*
 * A unit vector that is spread over n coordinates has components of mean size
 * sqrt(2 / (pi n)), and Y adds up "rank" of them.  An SVD basis is taken to
 * hold the whole residual, which it spreads over its own rows.
 */
double
finger_nominal_slope(const FingerModel *model)
{
	int n = model->basis == FINGER_BASIS_SVD ? model->rank : rotated_length(model);

	return model->code == FINGER_CODE_SIGN ? sqrt(HALF_PI * n) / model->rank : 1;
}

/*
 * Under a random rotation, the nominal slope times Y is X plus noise whose
 * variance is known.  The mean of X is not known, so the slope is left
 * unbiased where a fit would shrink estimates towards that mean.
 */
static FingerCalibration
predict_calibration(const FingerModel *model)
{
	double kept = (double) model->rank / rotated_length(model);
	double whole = model->code == FINGER_CODE_SIGN ? HALF_PI : 1 + INT8_ERROR * INT8_ERROR;
	double noise = sqrt((whole - kept) / model->rank);
	double sd_x = fmax(TYPICAL_SD_X, 1 / sqrt(model->space.dims));

	return (FingerCalibration){
		.sd_x = sd_x,
		.sd_y = sd_x / finger_nominal_slope(model),
		.epsilon = MEAN_DEVIATION * noise,
		.correlation = sd_x / sqrt(sd_x * sd_x + noise * noise),
	};
}

void
finger_basis_random(FingerModel *model, uint64_t seed, void *data)
{
	model->basis = FINGER_BASIS_RANDOM;
	model->basis_data = data;
	model->trained = false;
	model->calibration = predict_calibration(model);
	finger_rotation_make(rotated_length(model), seed, data);
}

static int8_t *
begin_svd(FingerModel *model, void *data)
{
	model->basis = FINGER_BASIS_SVD;
	model->basis_data = data;
	memset(data, 0, finger_basis_size(model));
	return (int8_t *) ((float *) data + model->rank);
}

static float
widen_scale(float scale, float value)
{
	float needed = fabsf(value) / INT8_MAX;

	return needed > scale ? needed : scale;
}

static int8_t
quantize(float value, float scale)
{
	/* A smaller scale may be denormal, and too coarse to keep the quotient in range. */
	const float least_scale = 1e-30F;

	return (int8_t) (scale > least_scale ? rintf(value / scale) : 0);
}

void
finger_basis_axes(FingerModel *model, const FingerMatrix *axes, void *data)
{
	int8_t *rows = begin_svd(model, data);
	float *scales = data;

	for (int i = 0; i < finger_least(model->rank, axes->rows); i++, rows += axes->length)
	{
		const float *axis = finger_row(axes, i);

		for (int j = 0; j < axes->length; j++)
			scales[i] = widen_scale(scales[i], axis[j]);
		for (int j = 0; j < axes->length; j++)
			rows[j] = quantize(axis[j], scales[i]);
	}
}

/* Returns one column of the rotated axes. */
static const float *
rotate_column(int rank, const FingerMatrix *axes, const float *factors, int column, float *scratch)
{
	for (int i = 0; i < axes->rows; i++)
		scratch[i] = finger_row(axes, i)[column];
	finger_rotate_span(rank, factors, scratch, axes->rows, scratch + rank);
	return scratch + rank;
}

/* Columns are rotated twice, for the scales and for the rows, to spare a matrix of floats. */
void
finger_basis_rotated(FingerModel *model, const FingerMatrix *axes, const float *factors,
					 const FingerHost *host, float *scratch, void *data)
{
	int8_t *rows = begin_svd(model, data);
	float *scales = data;

	for (int j = 0; j < model->space.dims; j++)
	{
		const float *column = rotate_column(model->rank, axes, factors, j, scratch);

		host->check_interrupts();
		for (int i = 0; i < model->rank; i++)
			scales[i] = widen_scale(scales[i], column[i]);
	}
	for (int j = 0; j < model->space.dims; j++)
	{
		const float *column = rotate_column(model->rank, axes, factors, j, scratch);

		host->check_interrupts();
		for (int i = 0; i < model->rank; i++)
			rows[(size_t) i * axes->length + j] = quantize(column[i], scales[i]);
	}
}

/* The sums are below 128 * sqrt(FINGER_MAX_DIMS) * 32768, which is less than 2^30. */
static void
project_svd(const FingerModel *model, const float *x, double length, void *scratch, float *out)
{
	const float *scales = model->basis_data;
	int width = model->space.width;
	float *unit = scratch;
	int16_t *narrowed = (int16_t *) (unit + width);
	int32_t *sums = (int32_t *) (narrowed + width);

	finger_rescale(x, 1 / length, unit, width);
	finger_kernel->narrow(unit, INT16_MAX, narrowed, width);
	finger_kernel->project((const int8_t *) (scales + model->rank), narrowed, model->rank, width,
						   sums);
	for (int i = 0; i < model->rank; i += 4)
	{
		for (int j = 0; j < 4; j++)
			unit[j] = (float) sums[i + j] * (1.0F / INT16_MAX);
		for (int j = 0; j < 4; j++)
			out[i + j] = unit[j] * scales[i + j];
	}
}

static void
project_random(const FingerModel *model, const float *x, double length, float *scratch, float *out)
{
	int width = model->space.width;
	int n = rotated_length(model);

	finger_rescale(x, 1 / length, scratch, width);
	memset(scratch + width, 0, sizeof(float) * (n - width));
	finger_rotate(n, model->basis_data, scratch);
	memcpy(out, scratch, sizeof(float) * model->rank);
}

void
finger_project(const FingerModel *model, const float *x, double length, void *scratch, float *out)
{
	if (!finger_has_codes(model))
		return;
	if (!(length > 0))
	{
		memset(out, 0, sizeof(float) * model->rank);
		return;
	}
	if (model->basis == FINGER_BASIS_SVD)
		project_svd(model, x, length, scratch, out);
	else
		project_random(model, x, length, scratch, out);

	/* Callers turn these into integers, so a damaged basis must not yield NaN or infinity. */
	for (int n = model->rank; n > 0; n -= 4, out += 4)
	{
		for (int j = 0; j < 4; j++)
			out[j] = fabsf(out[j]) <= MAX_COMPONENT ? out[j] : 0;
	}
}
