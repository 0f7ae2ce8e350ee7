/*
 * model_fixture.h
 *	  Seeded data, and a host that counts, for the tests of src/model.
 */
#ifndef FINGER_MODEL_FIXTURE_H
#define FINGER_MODEL_FIXTURE_H

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "train/train.h"
#include "tap.h"

#define COUNT(array) ((int) (sizeof(array) / sizeof((array)[0])))

static uint64_t random_state = 1;

static inline double
uniform(void)
{
	random_state = random_state * UINT64_C(6364136223846793005) + 1442695040888963407;
	return ((double) (random_state >> 11) + 0.5) / 0x1p53;
}

static inline double
gaussian(void)
{
	double radius = sqrt(-2 * log(uniform()));

	return radius * cos(2 * acos(-1) * uniform());
}

static inline void *
zeros(size_t count, size_t size)
{
	void *memory = calloc(count + 1, size);

	if (memory == NULL)
		abort();
	return memory;
}

static inline double
dot(const float *a, const float *b, int n)
{
	double sum = 0;

	for (int i = 0; i < n; i++)
		sum += (double) a[i] * b[i];
	return sum;
}

/* The larger of two errors.  Unlike fmax, it does not pass over a NaN. */
static inline double
worse(double a, double b)
{
	return isnan(a) || a > b ? a : b;
}

typedef struct Statistics
{
	double n, x, y, xx, yy, xy;
} Statistics;

static inline void
tally(Statistics *s, double x, double y)
{
	*s = (Statistics){s->n + 1, s->x + x, s->y + y, s->xx + x * x, s->yy + y * y, s->xy + x * y};
}

/* All but epsilon. */
static inline FingerCalibration
summarize(const Statistics *s)
{
	FingerCalibration c = {.mean_x = s->x / s->n, .mean_y = s->y / s->n};

	c.sd_x = sqrt(s->xx / s->n - c.mean_x * c.mean_x);
	c.sd_y = sqrt(s->yy / s->n - c.mean_y * c.mean_y);
	c.correlation = (s->xy / s->n - c.mean_x * c.mean_y) / (c.sd_x * c.sd_y);
	return c;
}

static struct
{
	size_t allocated;
	size_t peak;
	int eigen_calls;
	bool eigen_fails;
} usage;

/* Memory comes filled with NaNs, to expose any that is read before it is written. */
static inline void *
counted_allocate(size_t size)
{
	size_t *block = zeros(1, size + 2 * sizeof(size_t));

	block[0] = size;
	usage.allocated += size;
	if (usage.allocated > usage.peak)
		usage.peak = usage.allocated;
	return memset(block + 2, 0xFF, size);
}

static inline void
counted_release(void *pointer)
{
	size_t *block = (size_t *) pointer - 2;

	usage.allocated -= block[0];
	free(block);
}

static inline void
never_interrupted(void)
{
}

extern void dsyev_(const char *jobz, const char *uplo, const int *n, double *a, const int *lda,
				   double *w, double *work, const int *lwork, int *info, size_t jobz_length,
				   size_t uplo_length);

/* The workspace is as large as the server's. */
static inline bool
counted_eigen(double *matrix, int n, double *values)
{
	int length = 2 * n * n + 9 * n + 3;
	double *work = counted_allocate(sizeof(double) * length);
	int info;

	usage.eigen_calls++;
	dsyev_("V", "L", &n, matrix, &n, values, work, &length, &info, 1, 1);
	counted_release(work);
	return info == 0 && !usage.eigen_fails;
}

static const FingerHost host = {counted_allocate, counted_release, never_interrupted,
								counted_eigen};

/* Rows as a user gave them, and as an index stores them. */
typedef struct Table
{
	FingerSpace space;
	int rows;
	float *values;
	float *centre;
	char *vectors;
	FingerPoint point;   /* see point_of */
	FingerSample sample; /* pair i is rows 3i + 1 and 3i + 2, around row 3i */
} Table;

static inline float *
row_of(const Table *table, int row)
{
	return table->values + (size_t) row * table->space.width;
}

static inline FingerVector *
vector_of(const Table *table, int row)
{
	return (FingerVector *) (table->vectors + row * finger_vector_size(&table->space));
}

static inline const FingerPoint *
point_of(Table *table, int row)
{
	finger_point_set(&table->space, &table->point, row_of(table, row));
	return &table->point;
}

static inline void
fetch_rows(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	const Table *table = arg;

	if (i < 0 || i >= table->sample.pairs)
		abort();
	*node = vector_of(table, 3 * i);
	*first = vector_of(table, 3 * i + 1);
	*second = vector_of(table, 3 * i + 2);
}

/* Zeros, centred on zero.  Fill in the rows and the centre, then call store_rows. */
static inline Table *
make_table(int rows, int dims, FingerMetric metric, FingerPrecision precision)
{
	Table *table = zeros(1, sizeof(Table));
	int width = finger_space_width(metric, dims, dims > FINGER_MAX_DIMS);

	table->rows = rows;
	table->centre = zeros(width, sizeof(float));
	table->space = (FingerSpace){dims, width, metric, precision, table->centre};
	table->values = zeros((size_t) rows * width, sizeof(float));
	table->vectors = zeros(rows, finger_vector_size(&table->space));
	table->sample = (FingerSample){rows / 3, fetch_rows, table};
	finger_point_attach(&table->space, &table->point, zeros(width, 2 * sizeof(float)));
	return table;
}

static inline void
store_rows(Table *table)
{
	for (int i = 0; i < table->rows; i++)
		finger_vector_store(&table->space, point_of(table, i), vector_of(table, i));
}

static inline void
free_table(Table *table)
{
	free(table->point.values);
	free(table->vectors);
	free(table->values);
	free(table->centre);
	free(table);
}

static inline float
finite_float(double value)
{
	return (float) fmax(-FLT_MAX, fmin(FLT_MAX, value));
}

/*
 * Normal rows around "offset", of spread "scale" in the first coordinate and
 * falling as (j + 1)^-decay in coordinate j.  The centre is the first row for
 * cosine, and the mean for L2 and L1.
 */
static inline void
fill_normal(Table *table, double offset, double scale, double decay)
{
	for (int j = 0; j < table->space.dims; j++)
	{
		double spread = scale * pow(j + 1, -decay);

		for (int i = 0; i < table->rows; i++)
			row_of(table, i)[j] = finite_float(offset + spread * gaussian());
		table->centre[j] = table->space.metric == FINGER_IP ? 0 : finite_float(offset);
	}
	if (table->space.metric == FINGER_COSINE)
		memcpy(table->centre, point_of(table, 0)->values, sizeof(float) * table->space.width);
	store_rows(table);
}

/* The unit residual of one row at another, computed plainly. */
static inline void
true_residual(const Table *table, int node, int row, float *out)
{
	const float *c = row_of(table, node);
	const float *d = row_of(table, row);
	int dims = table->space.dims;
	double *residual = zeros(dims, sizeof(double));
	double product = 0;
	double square = 0;
	double length = 0;

	for (int j = 0; j < dims; j++)
	{
		double centred = (double) c[j] - table->centre[j];

		product += ((double) d[j] - c[j]) * centred;
		square += centred * centred;
	}
	for (int j = 0; j < dims; j++)
	{
		residual[j] = (double) d[j] - c[j];
		if (square > 0)
			residual[j] -= product / square * ((double) c[j] - table->centre[j]);
		length += residual[j] * residual[j];
	}
	for (int j = 0; j < dims; j++)
		out[j] = length > 0 ? (float) (residual[j] / sqrt(length)) : 0;
	free(residual);
}

static inline FingerModel
random_model(const FingerSpace *space, FingerCode code, int rank, uint64_t seed)
{
	FingerModel model = {.space = *space, .code = code, .basis = FINGER_BASIS_RANDOM, .rank = rank};

	finger_basis_random(&model, seed, counted_allocate(finger_basis_size(&model)));
	return model;
}

static inline void
free_model(const FingerModel *model)
{
	counted_release((void *) model->basis_data);
}

static inline void
project(const FingerModel *model, const float *x, double length, float *out)
{
	void *scratch = counted_allocate(finger_project_scratch_size(model));

	finger_project(model, x, length, scratch, out);
	counted_release(scratch);
}

#endif /* FINGER_MODEL_FIXTURE_H */
