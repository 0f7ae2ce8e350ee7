/*
 * test_train.c
 *	  The SVD, the rules for rank and basis, calibration, and the memory limit.
 */
#include "train/svd.h"
#include "model_fixture.h"

#define MAX_WIDTH 304
#define AMPLE 0

static FingerModel
train(const Table *table, FingerCode code, FingerBasis basis, int min_rank, int max_rank,
	  size_t memory)
{
	FingerModel model = {.space = table->space, .code = code};
	FingerTraining training = {basis, min_rank, max_rank, memory, 42};

	if (memory == AMPLE)
		training.memory = finger_training_memory(&model, &training);
	usage.eigen_calls = 0;
	usage.peak = usage.allocated;
	finger_train(&model, &training, &table->sample, &host);
	return model;
}

/* For tests that need only a model's figures. */
static FingerModel
figures(const Table *table, FingerCode code, FingerBasis basis, int min_rank, int max_rank)
{
	FingerModel model = train(table, code, basis, min_rank, max_rank, AMPLE);

	free_model(&model);
	model.basis_data = NULL;
	return model;
}

static Table *
normal_table(int pairs, int dims, double decay)
{
	Table *table = make_table(3 * pairs, dims, FINGER_L2, FINGER_SINGLE);

	fill_normal(table, 0, 1, decay);
	return table;
}

/* The axes must capture as much as the eigenvectors that LAPACK finds in double precision. */
static void
test_svd(int dims, int span, bool frugal)
{
	Table *table = normal_table(600, dims, 0.5);
	size_t memory = (frugal ? finger_svd_least_memory : finger_svd_memory)(&table->space, span);
	double *covariance = zeros((size_t) dims * dims, sizeof(double));
	double values[MAX_WIDTH];
	double captured[MAX_WIDTH] = {0};
	float residual[MAX_WIDTH] = {0};
	FingerMatrix axes;
	double error = 0;
	double skew = 0;

	usage.peak = usage.allocated;
	if (!finger_svd(&table->space, &table->sample, span, memory, 1, &host, &axes))
		abort();
	tap_ok(usage.peak <= memory, "SVD of %d dimensions stays in %zu bytes", dims, memory);
	for (int row = 0; row < table->rows; row += row % 3 == 2 ? 2 : 1)
	{
		true_residual(table, row - row % 3, row, residual);
		for (int i = 0; i < dims; i++)
			for (int j = i; j < dims; j++)
				covariance[i * dims + j] += (double) residual[i] * residual[j];
		for (int i = 0; i < span; i++)
			captured[i] += pow(dot(residual, finger_row(&axes, i), dims), 2);
	}
	counted_eigen(covariance, dims, values);
	for (int i = 0; i < span; i++)
	{
		error = worse(error, fabs(captured[i] / values[dims - 1 - i] - 1));
		for (int j = 0; j <= i; j++)
			skew =
				worse(skew, fabs(dot(finger_row(&axes, i), finger_row(&axes, j), dims) - (i == j)));
	}
	tap_ok(error < 0.002 && skew < 1e-4, "its %d axes are the singular vectors: %.1e, %.1e", span,
		   error, skew);
	counted_release(axes.values);
	free(covariance);
	free_table(table);
}

/* Data of rank 6 in 200 dimensions, with one row in a hundred a far outlier. */
static void
test_planted(FingerCode code, int rank, double scale)
{
	Table *table = make_table(1500, 200, FINGER_L2, FINGER_SINGLE);
	FingerMatrix planted = finger_matrix(&host, 6, table->space.width);
	uint64_t state = 9;
	FingerModel model;
	float out[FINGER_MAX_RANK];
	double loss = 0;

	finger_orthonormalize(&host, &planted, 200, &state);
	for (int i = 0; i < table->rows; i++)
	{
		for (int k = 0; k < planted.rows; k++)
			finger_subtract(row_of(table, i), (float) gaussian(), finger_row(&planted, k),
							planted.length);
		for (int j = 0; j < 200; j++)
			row_of(table, i)[j] =
				finite_float(scale * (i % 100 == 1 ? 1e6 * gaussian() : row_of(table, i)[j]));
	}
	store_rows(table);
	model = train(table, code, FINGER_BASIS_SVD, rank, rank, AMPLE);
	for (int k = 0; k < planted.rows; k++)
	{
		project(&model, finger_row(&planted, k), 1, out);
		loss = worse(loss, fabs(1 - dot(out, out, rank)));
	}
	tap_ok(model.basis == FINGER_BASIS_SVD && loss < 0.01 && model.calibration.correlation > 0.95,
		   "code %d finds a planted subspace at scale %g: loss %.1e, correlation %.3f", code, scale,
		   loss, model.calibration.correlation);
	free_model(&model);
	counted_release(planted.values);
	free_table(table);
}

static double
stand_in(const FingerModel *model, const float *query, const float *neighbour)
{
	float p[FINGER_MAX_RANK];
	float d[FINGER_MAX_RANK];
	double sum = 0;

	project(model, query, 1, p);
	project(model, neighbour, 1, d);
	if (model->code == FINGER_CODE_INT8)
		return dot(p, d, model->rank) / sqrt(dot(p, p, model->rank) * dot(d, d, model->rank));
	for (int i = 0; i < model->rank; i++)
		sum += d[i] > 0 ? p[i] : -p[i];
	return sum;
}

static void
test_calibration(FingerCode code, FingerBasis basis, int rank)
{
	enum
	{
		PAIRS = 300
	};
	Table *table = make_table(3 * PAIRS, 90, FINGER_L2, FINGER_SINGLE);
	Statistics statistics = {0};
	FingerCalibration direct;
	FingerCalibration fit;
	FingerModel model;
	double x[2 * PAIRS];
	double y[2 * PAIRS];
	double error;
	bool fitted;

	/* Far from the origin, and with one node on the centre itself. */
	fill_normal(table, 50, 1, 0.5);
	memcpy(table->centre, row_of(table, 0), sizeof(float) * 90);
	store_rows(table);
	model = train(table, code, basis, rank, rank, AMPLE);
	for (int i = 0; i < 2 * PAIRS; i++)
	{
		float query[MAX_WIDTH] = {0};
		float neighbour[MAX_WIDTH] = {0};
		int node = i / 2 * 3;

		true_residual(table, node, node + 1 + i % 2, query);
		true_residual(table, node, node + 2 - i % 2, neighbour);
		x[i] = dot(query, neighbour, 90);
		y[i] = stand_in(&model, query, neighbour);
		tally(&statistics, x[i], y[i]);
	}
	direct = summarize(&statistics);
	for (int i = 0; i < 2 * PAIRS; i++)
		direct.epsilon +=
			fabs((y[i] - direct.mean_y) * direct.sd_x / direct.sd_y + direct.mean_x - x[i]) /
			(2 * PAIRS);

	fitted = finger_calibrate(&model, &table->sample, &host, &fit);
	error = fabs(fit.mean_x - direct.mean_x) + fabs(fit.sd_x - direct.sd_x) +
			(fabs(fit.mean_y - direct.mean_y) + fabs(fit.sd_y - direct.sd_y)) / direct.sd_y +
			fabs(fit.epsilon - direct.epsilon) + fabs(fit.correlation - direct.correlation);
	tap_ok(fitted && model.basis == basis && error < 1e-3,
		   "calibration of code %d, basis %d follows its definition: error %.1e", code, basis,
		   error);
	free_model(&model);
	free_table(table);
}

static void
test_rank_rule(const Table *table, FingerCode code, FingerBasis basis)
{
	int step = code == FINGER_CODE_SIGN ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP;
	double target = code == FINGER_CODE_SIGN ? 0.95 : 0.7;
	FingerModel chosen = figures(table, code, basis, step, 16 * step);
	FingerModel below;

	if (!tap_ok(chosen.rank > step && chosen.rank < 16 * step && chosen.rank % step == 0 &&
					chosen.calibration.correlation >= target,
				"code %d, basis %d reaches its target at rank %d", code, basis, chosen.rank))
		return;
	below = figures(table, code, basis, step, chosen.rank - step);
	tap_ok(below.rank == chosen.rank - step && below.calibration.correlation < target,
		   "and misses it at a limit one step lower: %.3f", below.calibration.correlation);
}

static void
test_choices(void)
{
	Table *steep = normal_table(1000, 200, 0.6);
	Table *mild = normal_table(1000, 100, 0.25);
	Table *flat = normal_table(1000, 200, 0);
	FingerModel first = train(steep, FINGER_CODE_SIGN, FINGER_BASIS_AUTO, 64, 128, AMPLE);
	FingerModel model = train(steep, FINGER_CODE_SIGN, FINGER_BASIS_AUTO, 64, 128, AMPLE);

	tap_ok(model.basis == FINGER_BASIS_SVD && model.trained, "a steep spectrum gets an SVD");
	tap_ok(model.rank == first.rank && model.calibration.epsilon == first.calibration.epsilon &&
			   memcmp(model.basis_data, first.basis_data, finger_basis_size(&model)) == 0,
		   "the same seed gives the same model");
	free_model(&model);
	finger_kernel_use("portable");
	model = train(steep, FINGER_CODE_SIGN, FINGER_BASIS_AUTO, 64, 128, AMPLE);
	finger_kernel_use(NULL);
	tap_ok(model.rank == first.rank &&
			   memcmp(model.basis_data, first.basis_data, finger_basis_size(&model)) == 0,
		   "with any kernel");
	free_model(&model);
	free_model(&first);

	model = figures(flat, FINGER_CODE_SIGN, FINGER_BASIS_AUTO, 64, 128);
	tap_ok(model.basis == FINGER_BASIS_RANDOM && model.trained && usage.eigen_calls == 0,
		   "a flat spectrum is seen without an SVD");
	model = figures(steep, FINGER_CODE_SIGN, FINGER_BASIS_AUTO, 256, 256);
	tap_ok(model.basis == FINGER_BASIS_RANDOM && usage.eigen_calls == 0,
		   "so is a rank above the dimension");
	model = figures(flat, FINGER_CODE_INT8, FINGER_BASIS_AUTO, 8, 16);
	tap_ok(model.basis == FINGER_BASIS_SVD && model.rank == 16, "int8 codes always get an SVD");
	model = figures(mild, FINGER_CODE_INT8, FINGER_BASIS_SVD, 128, 128);
	tap_ok(model.rank == 128 && model.calibration.correlation > 0.999,
		   "and are exact above the dimension");

	usage.eigen_fails = true;
	model = figures(steep, FINGER_CODE_SIGN, FINGER_BASIS_SVD, 64, 128);
	usage.eigen_fails = false;
	tap_ok(model.basis == FINGER_BASIS_RANDOM && model.trained,
		   "a failed SVD gives a random basis");

	for (FingerBasis basis = FINGER_BASIS_SVD; basis <= FINGER_BASIS_RANDOM; basis++)
	{
		test_rank_rule(mild, FINGER_CODE_SIGN, basis);
		test_rank_rule(mild, FINGER_CODE_INT8, basis);
	}
	free_table(steep);
	free_table(mild);
	free_table(flat);
}

static void
test_no_fit(Table *table, const char *what)
{
	bool passed = true;

	for (FingerBasis basis = FINGER_BASIS_AUTO; basis <= FINGER_BASIS_RANDOM; basis++)
		for (FingerCode code = FINGER_CODE_SIGN; code <= FINGER_CODE_INT8; code++)
		{
			FingerModel model = train(table, code, basis, 64, 128, AMPLE);
			FingerCalibration fit;

			passed &= !model.trained && model.basis == FINGER_BASIS_RANDOM && model.rank == 128 &&
					  model.calibration.sd_y > 0 &&
					  !finger_calibrate(&model, &table->sample, &host, &fit);
			free_model(&model);
		}
	tap_ok(passed, "%s: an untrained random basis of the highest rank", what);
	free_table(table);
}

static void
test_degenerate(void)
{
	Table *table = make_table(600, 70, FINGER_L2, FINGER_INT16);

	store_rows(table);
	test_no_fit(table, "zero vectors");
	test_no_fit(normal_table(0, 70, 0), "no pairs");
	test_no_fit(normal_table(FINGER_MIN_PAIRS - 1, 70, 0), "too few pairs");
	test_no_fit(normal_table(200, 1, 0), "one dimension");

	table = make_table(600, 70, FINGER_L2, FINGER_SINGLE);
	for (int i = 0; i < table->rows; i++)
		row_of(table, i)[i % 70] = 1;
	store_rows(table);
	test_no_fit(table, "cosines that never vary");
}

/* From too little for anything, to enough for everything. */
static void
test_memory(FingerCode code, FingerBasis basis, int dims)
{
	Table *table = normal_table(400, dims, 0.6);
	int step = code == FINGER_CODE_SIGN ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP;
	FingerModel model = random_model(&table->space, code, 4 * step, 1);
	size_t allowed = finger_basis_size(&model);
	bool kept = true;
	bool trained = true;

	free_model(&model);
	for (size_t memory = 1000; memory < 3000000; memory += memory / 2)
	{
		model = train(table, code, basis, step, 4 * step, memory);
		kept &= usage.peak <= (memory > allowed ? memory : allowed) &&
				usage.allocated == finger_basis_size(&model);
		trained &= memory < 65536 || (model.trained && model.calibration.correlation > 0.5);
		free_model(&model);
	}
	tap_ok(kept && trained && (basis == FINGER_BASIS_AUTO || model.basis == basis),
		   "code %d, basis %d, %d dimensions keeps every memory limit", code, basis, dims);
	free_table(table);
}

int
main(void)
{
	finger_kernel_use(NULL);
	test_svd(30, 30, false);
	test_svd(300, 16, false);
	test_svd(250, 16, true);
	test_planted(FINGER_CODE_INT8, 8, 1e-38);
	test_planted(FINGER_CODE_INT8, 64, 1);
	test_planted(FINGER_CODE_INT8, 8, 3e38);
	test_planted(FINGER_CODE_SIGN, 64, 1);
	test_calibration(FINGER_CODE_SIGN, FINGER_BASIS_RANDOM, 128);
	test_calibration(FINGER_CODE_SIGN, FINGER_BASIS_SVD, 64);
	test_calibration(FINGER_CODE_INT8, FINGER_BASIS_SVD, 24);
	test_choices();
	test_degenerate();
	for (FingerBasis basis = FINGER_BASIS_AUTO; basis <= FINGER_BASIS_RANDOM; basis++)
	{
		test_memory(FINGER_CODE_SIGN, basis, 100);
		test_memory(FINGER_CODE_INT8, basis, basis == FINGER_BASIS_AUTO ? 3 : 300);
	}
	tap_ok(usage.allocated == 0, "nothing is leaked");
	return tap_done();
}
