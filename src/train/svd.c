/*
 * svd.c
 *	  The top singular vectors of a sample's residuals.
 *
 * With the residuals as the rows of A, these are eigenvectors of C = A'A.
 * Subspace iteration multiplies a few more random directions than are wanted
 * by C, several times, and then solves the small eigenproblem of C within
 * their span.  C is formed if that is cheaper and fits; if not, each product
 * is a pass over the sample.  A is never held whole.
 */
#include <math.h>

#include "train/svd.h"

/* Residuals that are multiplied at a time. */
#define MAX_BLOCK FINGER_MAX_GRAM_LENGTH
#define MIN_BLOCK 16
#define MAX_BLOCK_BYTES ((size_t) 8 << 20)

#define MAX_COVARIANCE_WIDTH 3072

/* So many directions make an eigenproblem that costs next to nothing. */
#define CHEAP_DIRECTIONS 256
#define SPARE_DIRECTIONS 16

/*
 * Products by C, and pairs, are added to their least numbers as long as they
 * stay within so many multiplications.  Work is counted rather than timed, so
 * that the result depends on the seed alone.
 */
#define PRODUCT_WORK 1.5e9
#define MIN_PRODUCTS 2
#define MAX_PRODUCTS 16
#define MAX_STREAMED_PRODUCTS 5
#define SAMPLE_WORK 5e9
#define MIN_PAIRS_PER_DIRECTION 2

/* Residuals that finger_effective_dims compares, each with each. */
#define PROBES 256

typedef struct Plan
{
	int directions;
	int products;
	int pairs;
	int block;
	bool covariance; /* form C */
} Plan;

typedef struct Solver
{
	const FingerSpace *space;
	const FingerHost *host;
	Plan plan;
	FingerResiduals reader;
	FingerMatrix covariance;
} Solver;

static size_t
plan_memory(const FingerSpace *space, const Plan *plan)
{
	int width = space->width;
	int k = plan->directions;
	size_t directions = finger_matrix_size(k, width);
	size_t blocks = finger_matrix_size(2 * plan->block, width);
	size_t covariance =
		finger_matrix_size(width, width) + finger_gram_scratch_size(width, plan->block);
	size_t iterating =
		blocks + (plan->covariance ? covariance : finger_matrix_size(k, plan->block));

	/* The eigenproblem in floats and in doubles, and LAPACK's workspace. */
	size_t solving = finger_matrix_size(k, finger_width(k)) + sizeof(double) * (3 * k + 16) * k;

	/* The directions are transposed at the end, which pads them. */
	size_t padding = finger_matrix_size(FINGER_LANES, width);

	return finger_residuals_memory(space) + 2 * directions + padding +
		   (iterating > solving ? iterating : solving);
}

static Plan
make_plan(const FingerSpace *space, int span, bool covariance)
{
	const double all_pairs = FINGER_TRAINING_PAIRS;
	double width = space->width;
	Plan plan = {.covariance = covariance, .block = MAX_BLOCK};
	int k = finger_greatest(span + SPARE_DIRECTIONS, finger_least(4 * span, CHEAP_DIRECTIONS));
	double pair_work;
	double product_work;

	k = plan.directions = finger_least(k, space->dims);
	product_work = covariance ? width * k * (width + 2 * k) : 4 * width * k * all_pairs;
	plan.products = (int) fmin(MIN_PRODUCTS + PRODUCT_WORK / product_work,
							   covariance ? MAX_PRODUCTS : MAX_STREAMED_PRODUCTS);
	if (k == space->dims)
		plan.products = 1;

	pair_work = covariance ? width * width / 3 : 4 * width * k * plan.products;
	plan.pairs = (int) fmin(all_pairs, MIN_PAIRS_PER_DIRECTION * k + SAMPLE_WORK / pair_work);
	while (finger_matrix_size(plan.block, space->width) > MAX_BLOCK_BYTES)
		plan.block /= 2;
	return plan;
}

static Plan
best_plan(const FingerSpace *space, int span)
{
	Plan streamed = make_plan(space, span, false);

	if (space->width > MAX_COVARIANCE_WIDTH ||
		space->width > 4 * streamed.directions * MAX_STREAMED_PRODUCTS)
		return streamed;
	return make_plan(space, span, true);
}

static Plan
least_plan(const FingerSpace *space, int span)
{
	Plan plan = make_plan(space, span, false);

	plan.block = MIN_BLOCK;
	return plan;
}

/* Shrink the plan's block until it fits, if it can. */
static bool
fit_plan(const FingerSpace *space, Plan *plan, size_t memory)
{
	while (plan->block > MIN_BLOCK && plan_memory(space, plan) > memory)
		plan->block /= 2;
	return plan_memory(space, plan) <= memory;
}

size_t
finger_svd_memory(const FingerSpace *space, int span)
{
	Plan plan = best_plan(space, span);

	return plan_memory(space, &plan);
}

size_t
finger_svd_least_memory(const FingerSpace *space, int span)
{
	Plan plan = least_plan(space, span);

	return plan_memory(space, &plan);
}

/* Read the next residuals as the rows of one matrix and the columns of another. */
static bool
read_block(Solver *solver, FingerMatrix *rows, FingerMatrix *columns)
{
	FingerResiduals *reader = &solver->reader;
	size_t size = finger_matrix_size(1, rows->length);

	for (rows->rows = 0; rows->rows < solver->plan.block && finger_residuals_next(reader);)
	{
		memcpy(finger_row(rows, rows->rows++), reader->first, size);
		memcpy(finger_row(rows, rows->rows++), reader->second, size);
	}
	if (rows->rows == 0)
		return false;
	columns->length = finger_width(rows->rows);
	finger_transpose(rows, columns);
	return true;
}

/* out += directions * C by a pass over the sample; or the lower half of C, with no directions. */
static void
pass_over_sample(Solver *solver, const FingerMatrix *directions, FingerMatrix *out)
{
	const FingerHost *host = solver->host;
	FingerMatrix rows = finger_matrix(host, solver->plan.block, solver->space->width);
	FingerMatrix columns = finger_matrix(host, solver->space->dims, solver->plan.block);

	finger_residuals_rewind(&solver->reader);
	while (read_block(solver, &rows, &columns))
	{
		if (directions == NULL)
			finger_add_gram(host, &columns, out);
		else
		{
			FingerMatrix weights = finger_matrix(host, directions->rows, columns.length);

			finger_multiply(host, directions, &rows, false, &weights);
			finger_multiply(host, &weights, &columns, false, out);
			host->release(weights.values);
		}
	}
	host->release(rows.values);
	host->release(columns.values);
}

static void
form_covariance(Solver *solver)
{
	FingerMatrix *covariance = &solver->covariance;

	*covariance = finger_matrix(solver->host, solver->space->dims, solver->space->width);
	pass_over_sample(solver, NULL, covariance);
	for (int i = 0; i < covariance->rows; i++)
	{
		for (int j = 0; j < i; j++)
			finger_row(covariance, j)[i] = finger_row(covariance, i)[j];
	}
}

/* Leave orthonormal directions, and their images under C. */
static void
iterate(Solver *solver, FingerMatrix *directions, FingerMatrix *images, uint64_t *state)
{
	const FingerHost *host = solver->host;
	int dims = solver->space->dims;

	if (solver->plan.covariance)
		form_covariance(solver);
	for (int i = 0; i < images->rows; i++)
		finger_random_signs(state, 1, finger_row(images, i), dims);

	for (int product = 1; product <= solver->plan.products; product++)
	{
		FingerMatrix spent = *directions;

		*directions = *images;
		*images = spent;
		memset(images->values, 0, finger_matrix_size(images->rows, images->length));

		/* Random signs are independent enough as they are. */
		if (product > 1 || product == solver->plan.products)
			finger_orthonormalize(host, directions, dims, state);
		if (solver->plan.covariance)
			finger_multiply(host, directions, &solver->covariance, false, images);
		else
			pass_over_sample(solver, directions, images);
	}
	if (solver->plan.covariance)
		host->release(solver->covariance.values);
}

/* Set the rows of "mix" to the top eigenvectors of C in terms of the directions. */
static bool
solve_in_span(const FingerHost *host, const FingerMatrix *directions, const FingerMatrix *images,
			  FingerMatrix *mix)
{
	int k = directions->rows;
	double *matrix = host->allocate(sizeof(double) * (k + 1) * k);
	bool solved;

	finger_multiply(host, directions, images, true, mix);
	for (int i = 0; i < k; i++)
	{
		for (int j = 0; j <= i; j++)
			matrix[i * k + j] = matrix[j * k + i] = finger_row(mix, i)[j];
	}
	solved = host->eigen(matrix, k, matrix + (size_t) k * k);
	for (int i = 0; i < k && solved; i++)
	{
		for (int j = 0; j < k; j++)
		{
			double value = matrix[(k - 1 - i) * k + j];

			solved &= fabs(value) < 2;
			finger_row(mix, i)[j] = solved ? (float) value : 0;
		}
	}
	host->release(matrix);
	return solved;
}

bool
finger_svd(const FingerSpace *space, const FingerSample *sample, int span, size_t memory,
		   uint64_t seed, const FingerHost *host, FingerMatrix *axes)
{
	Solver solver = {.space = space, .host = host, .plan = best_plan(space, span)};
	FingerMatrix directions;
	FingerMatrix images;
	FingerMatrix columns;
	FingerMatrix mix;
	bool solved;
	int k;

	if (!fit_plan(space, &solver.plan, memory))
	{
		solver.plan = make_plan(space, span, false);
		if (!fit_plan(space, &solver.plan, memory))
			return false;
	}
	k = solver.plan.directions;
	directions = finger_matrix(host, k, space->width);
	images = finger_matrix(host, k, space->width);
	finger_residuals_begin(&solver.reader, space, sample, solver.plan.pairs, host);
	iterate(&solver, &directions, &images, &seed);
	finger_residuals_end(&solver.reader);

	mix = finger_matrix(host, k, finger_width(k));
	solved = solve_in_span(host, &directions, &images, &mix);
	host->release(directions.values);
	if (!solved)
	{
		host->release(images.values);
		host->release(mix.values);
		return false;
	}

	/* Mixing the images rather than the directions gains one more product by C. */
	columns = finger_matrix(host, space->dims, mix.length);
	finger_transpose(&images, &columns);
	host->release(images.values);
	*axes = finger_matrix(host, span, space->width);
	mix.rows = span;
	finger_multiply(host, &mix, &columns, false, axes);
	host->release(columns.values);
	host->release(mix.values);
	finger_orthonormalize(host, axes, space->dims, &seed);
	return true;
}

/* The mean squared cosine of unrelated residuals is the sum of s^4. */
double
finger_effective_dims(const FingerSpace *space, const FingerSample *sample, size_t memory,
					  const FingerHost *host)
{
	FingerResiduals reader;
	FingerMatrix probes;
	int wanted = PROBES;
	int count = 0;
	double sum = 0;

	while (finger_residuals_memory(space) + finger_matrix_size(wanted, space->width) > memory)
	{
		wanted /= 2;
		if (wanted < FINGER_MIN_PAIRS)
			return 0;
	}
	probes = finger_matrix(host, wanted, space->width);
	finger_residuals_begin(&reader, space, sample, wanted, host);
	for (; finger_residuals_next(&reader); count++)
	{
		for (int i = 0; i < count; i++)
		{
			double cosine =
				finger_kernel->dot_float(reader.first, finger_row(&probes, i), space->width);

			sum += cosine * cosine;
		}
		memcpy(finger_row(&probes, count), reader.first, finger_matrix_size(1, space->width));
	}
	finger_residuals_end(&reader);
	host->release(probes.values);
	if (count < FINGER_MIN_PAIRS)
		return 0;
	return sum > 0 ? fmin(space->dims, count * (count - 1) / (2 * sum)) : space->dims;
}
