/*
 * train.c
 *	  Choosing the basis, the rank and the calibration from a graph's edges.
 *
 * An SVD flatters the residuals that it was computed from.  Some pairs are
 * therefore held out of it, and every choice and the calibration rest on those.
 */
#include <math.h>

#include "model/basis.h"
#include "train/calibrate.h"
#include "train/svd.h"
#include "train/train.h"

/* The correlations at which the rank stops growing. */
#define SIGN_TARGET 0.95
#define INT8_TARGET 0.7

/* An SVD basis costs more for each query, so it must correlate this much better. */
#define SVD_ADVANTAGE 0.005

/* Past this many bytes it costs a query more than shorter codes save, if random ones will do. */
#define COSTLY_SVD (512 * 1024)

/* An SVD cannot win if the residuals fill this part of the dimensions, or so many spans. */
#define FLAT_SHARE 0.7
#define FLAT_SPANS 4

#define HELD_OUT_PAIRS (FINGER_TRAINING_PAIRS / 4)

/* If memory allows fewer axes than this, sign codes are better off without them. */
#define MIN_SIGN_SPAN 32

/* The pairs of a sample whose position is, or is not, a multiple of "period". */
typedef struct Part
{
	FingerSample sample;
	const FingerSample *whole;
	int period;
	bool multiples;
} Part;

typedef struct Trainer
{
	FingerModel blank; /* only the space and the code are set */
	const FingerTraining *options;
	const FingerHost *host;
	const FingerSample *judges; /* the pairs that models are measured on */

	/* While sign codes are tried on the axes of an SVD: */
	FingerMatrix axes;
	FingerProjections projections;
	float *factors;
	float *scratch;
} Trainer;

static void
fetch_part(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	const Part *part = arg;
	int position = part->multiples ? i * part->period : i + 1 + i / (part->period - 1);

	part->whole->fetch(part->whole->arg, position, node, first, second);
}

static void
split_sample(const FingerSample *whole, Part *held_out, Part *rest)
{
	int period = finger_greatest(2, (whole->pairs + HELD_OUT_PAIRS - 1) / HELD_OUT_PAIRS);
	int count = (whole->pairs + period - 1) / period;

	*held_out = (Part){{count, fetch_part, held_out}, whole, period, true};
	*rest = (Part){{whole->pairs - count, fetch_part, rest}, whole, period, false};
}

static FingerModel
shape(const FingerModel *blank, FingerBasis basis, int rank)
{
	return (FingerModel){.space = blank->space, .code = blank->code, .basis = basis, .rank = rank};
}

static void
discard(const Trainer *trainer, const FingerModel *model)
{
	trainer->host->release((void *) model->basis_data);
}

/* How many pairs a model can be measured on while "taken" bytes are in other use. */
static int
affordable_pairs(const Trainer *trainer, const FingerModel *model, size_t taken)
{
	int pairs = finger_least(trainer->judges->pairs, FINGER_TRAINING_PAIRS);

	taken += finger_basis_size(model);
	while (pairs > 0 && taken + finger_measure_memory(model, pairs) > trainer->options->memory)
		pairs /= 2;
	return pairs;
}

static void
fit(const Trainer *trainer, FingerModel *model, size_t taken)
{
	model->trained = finger_measure(model, trainer->judges, affordable_pairs(trainer, model, taken),
									trainer->host, &model->calibration);
}

/* The least rank whose correlation reaches the target, or else max_rank, by bisection. */
static int
choose_sign_rank(Trainer *trainer, int max_rank, double (*correlation)(Trainer *, int))
{
	int low = trainer->options->min_rank;
	int high = max_rank;

	if (low == high || correlation(trainer, high) < SIGN_TARGET)
		return high;
	while (low < high)
	{
		int middle = low + (high - low) / (2 * FINGER_SIGN_RANK_STEP) * FINGER_SIGN_RANK_STEP;

		if (correlation(trainer, middle) >= SIGN_TARGET)
			high = middle;
		else
			low = middle + FINGER_SIGN_RANK_STEP;
	}
	return high;
}

/* The paper's rule, applied to the leading rows of a model of the highest rank. */
static int
choose_int8_rank(const Trainer *trainer, const FingerModel *widest, size_t taken)
{
	int pairs = affordable_pairs(trainer, widest, taken);

	if (pairs < FINGER_MIN_PAIRS)
		return widest->rank;
	return finger_first_rank(widest, trainer->judges, pairs, trainer->host,
							 trainer->options->min_rank, INT8_TARGET);
}

static FingerModel
make_random(const Trainer *trainer, int rank)
{
	FingerModel model = shape(&trainer->blank, FINGER_BASIS_RANDOM, rank);

	finger_basis_random(&model, trainer->options->seed,
						trainer->host->allocate(finger_basis_size(&model)));
	return model;
}

static double
random_correlation(Trainer *trainer, int rank)
{
	FingerModel model = make_random(trainer, rank);

	fit(trainer, &model, 0);
	discard(trainer, &model);
	return model.trained ? model.calibration.correlation : 0;
}

static int
choose_random_rank(Trainer *trainer)
{
	const FingerTraining *options = trainer->options;
	int complete = finger_greatest(options->min_rank, trainer->blank.space.width);
	FingerModel widest;
	int rank;

	if (trainer->blank.code == FINGER_CODE_SIGN)
		return choose_sign_rank(trainer, options->max_rank, random_correlation);

	/* Up to the width, a higher rank only adds rows; and there the cosine is exact. */
	widest = make_random(trainer, finger_least(options->max_rank, complete));
	rank = choose_int8_rank(trainer, &widest, 0);
	discard(trainer, &widest);
	return rank;
}

static FingerModel
train_random(const Trainer *trainer, int rank)
{
	FingerModel model = make_random(trainer, rank);

	fit(trainer, &model, 0);
	if (model.trained)
		return model;
	discard(trainer, &model);
	return make_random(trainer, trainer->options->max_rank);
}

/* The rank of a model that has the axes as its rows. */
static int
rank_of_span(int span)
{
	return (span + FINGER_INT8_RANK_STEP - 1) / FINGER_INT8_RANK_STEP * FINGER_INT8_RANK_STEP;
}

static size_t
rotation_memory(int rank)
{
	return finger_rotation_size(rank) + finger_matrix_size(2, rank);
}

/* The memory needed once the SVD is done, to judge its axes by so many pairs. */
static size_t
judging_memory(const FingerModel *blank, int span, int max_rank, int pairs)
{
	FingerModel widest = shape(blank, FINGER_BASIS_SVD, max_rank);
	size_t size = finger_matrix_size(span, blank->space.width) + finger_basis_size(&widest) +
				  finger_measure_memory(&widest, pairs);

	if (blank->code == FINGER_CODE_SIGN)
		size += finger_projections_memory(span, pairs) + rotation_memory(max_rank);
	return size;
}

static int
wanted_span(const FingerModel *blank, int max_rank)
{
	return finger_least(finger_least(max_rank, FINGER_MAX_SPAN), blank->space.dims);
}

/* The highest rank worth having: rows of an int8 basis past the span are zero. */
static int
rank_limit(const Trainer *trainer, int span, int max_rank)
{
	if (trainer->blank.code == FINGER_CODE_SIGN)
		return max_rank;
	return finger_greatest(trainer->options->min_rank, rank_of_span(span));
}

/* The most axes that memory and the sample allow, or 0 if they are too few to be of use. */
static int
affordable_span(const Trainer *trainer, const FingerSample *sample, int max_rank)
{
	const FingerModel *blank = &trainer->blank;
	size_t memory = trainer->options->memory;
	int span = wanted_span(blank, max_rank);
	int least = blank->code == FINGER_CODE_SIGN ? MIN_SIGN_SPAN : trainer->options->min_rank;

	least = finger_least(least, span);
	span = finger_greatest(least, finger_least(span, 2 * sample->pairs));
	for (; span >= least; span = rank_of_span(span) - FINGER_INT8_RANK_STEP)
	{
		int rank = rank_limit(trainer, span, max_rank);

		if (finger_svd_least_memory(&blank->space, span) <= memory &&
			judging_memory(blank, span, rank, HELD_OUT_PAIRS / 8) <= memory)
			return span;
	}
	return 0;
}

static size_t
axes_memory(const Trainer *trainer)
{
	return finger_matrix_size(trainer->axes.rows, trainer->axes.length);
}

static FingerModel
make_on_axes(const Trainer *trainer, int rank)
{
	FingerModel model = shape(&trainer->blank, FINGER_BASIS_SVD, rank);

	finger_basis_axes(&model, &trainer->axes, trainer->host->allocate(finger_basis_size(&model)));
	return model;
}

static FingerModel
train_int8_on_axes(const Trainer *trainer, int max_rank)
{
	FingerModel model = make_on_axes(trainer, max_rank);
	int rank = choose_int8_rank(trainer, &model, axes_memory(trainer));

	discard(trainer, &model);
	model = make_on_axes(trainer, rank);
	fit(trainer, &model, axes_memory(trainer));
	return model;
}

/*
 * Fewer axes lose more of a residual, but leave more bits for each of the rest.
 * Narrow the span for as long as that pays.  Sets the factors for this rank.
 */
static int
choose_span(Trainer *trainer, int rank, double *correlation)
{
	int best = 0;

	finger_rotation_make(rank, trainer->options->seed, trainer->factors);
	for (int span = finger_least(rank, trainer->axes.rows); span > 0; span = span * 3 / 4)
	{
		double found = finger_projections_correlation(&trainer->projections, span, rank,
													  trainer->factors, trainer->scratch);

		trainer->host->check_interrupts();
		if (best > 0 && found <= *correlation)
			break;
		best = span;
		*correlation = found;
	}
	return best;
}

static double
rotated_correlation(Trainer *trainer, int rank)
{
	double correlation = 0;

	choose_span(trainer, rank, &correlation);
	return correlation;
}

static FingerModel
make_rotated(Trainer *trainer, int rank)
{
	FingerModel model = shape(&trainer->blank, FINGER_BASIS_SVD, rank);
	FingerMatrix leading = trainer->axes;
	double correlation = 0;

	leading.rows = choose_span(trainer, rank, &correlation);
	finger_basis_rotated(&model, &leading, trainer->factors, trainer->host, trainer->scratch,
						 trainer->host->allocate(finger_basis_size(&model)));
	return model;
}

static FingerModel
train_signs_on_axes(Trainer *trainer, int max_rank)
{
	const FingerHost *host = trainer->host;
	int span = trainer->axes.rows;
	int pairs = trainer->judges->pairs;
	FingerModel model = make_on_axes(trainer, rank_of_span(span));
	size_t taken;

	while (judging_memory(&trainer->blank, span, max_rank, pairs) > trainer->options->memory)
		pairs /= 2;
	finger_projections_make(&trainer->projections, &model, trainer->judges, pairs, host);
	trainer->factors = host->allocate(finger_rotation_size(max_rank));
	trainer->scratch = host->allocate(finger_matrix_size(2, max_rank));
	taken =
		axes_memory(trainer) + finger_projections_memory(span, pairs) + rotation_memory(max_rank);

	/* Rounding the rows to int8 can leave the chosen rank just short of the target. */
	for (int rank = choose_sign_rank(trainer, max_rank, rotated_correlation); rank <= max_rank;
		 rank += FINGER_SIGN_RANK_STEP)
	{
		discard(trainer, &model);
		model = make_rotated(trainer, rank);
		fit(trainer, &model, taken);
		if (!model.trained || model.calibration.correlation >= SIGN_TARGET)
			break;
	}
	host->release(trainer->scratch);
	host->release(trainer->factors);
	finger_projections_release(&trainer->projections, host);
	return model;
}

/* Returns false, with nothing to release, if no SVD basis can be had. */
static bool
train_svd(Trainer *trainer, const FingerSample *sample, int max_rank, FingerModel *model)
{
	const FingerTraining *options = trainer->options;
	int span = affordable_span(trainer, sample, max_rank);

	if (span == 0 || !finger_svd(&trainer->blank.space, sample, span, options->memory,
								 options->seed, trainer->host, &trainer->axes))
		return false;
	if (trainer->blank.code == FINGER_CODE_SIGN)
		*model = train_signs_on_axes(trainer, max_rank);
	else
		*model = train_int8_on_axes(trainer, rank_limit(trainer, span, max_rank));
	trainer->host->release(trainer->axes.values);
	if (!model->trained)
		discard(trainer, model);
	return model->trained;
}

static bool
spectrum_is_flat(const Trainer *trainer, const FingerSample *sample, int max_rank)
{
	const FingerSpace *space = &trainer->blank.space;
	double filled = finger_effective_dims(space, sample, trainer->options->memory, trainer->host);

	return filled > FLAT_SHARE * space->dims ||
		   filled > FLAT_SPANS * wanted_span(&trainer->blank, max_rank);
}

/*
 * The two bases are compared at one rank, the one chosen for the SVD.  That is
 * never higher than the rank that does for the random basis.
 */
static FingerModel
train_either(Trainer *trainer, const FingerSample *sample)
{
	int rank = choose_random_rank(trainer);
	double rival = random_correlation(trainer, rank);
	FingerModel model;

	if (rival == 0 || (rival >= SIGN_TARGET && rank * trainer->blank.space.width > COSTLY_SVD) ||
		spectrum_is_flat(trainer, sample, rank) || !train_svd(trainer, sample, rank, &model))
		return train_random(trainer, rank);

	if (model.rank < rank)
	{
		FingerTraining options = *trainer->options;
		Trainer rest = *trainer;

		options.memory -= finger_basis_size(&model);
		rest.options = &options;
		rival = random_correlation(&rest, model.rank);
	}
	if (model.calibration.correlation > rival + SVD_ADVANTAGE)
		return model;
	discard(trainer, &model);
	return train_random(trainer, rank);
}

static bool
may_use_svd(const FingerModel *model, const FingerTraining *training)
{
	if (training->basis == FINGER_BASIS_AUTO && model->code == FINGER_CODE_SIGN)
		return training->min_rank < model->space.dims;
	return training->basis != FINGER_BASIS_RANDOM;
}

size_t
finger_training_memory(const FingerModel *model, const FingerTraining *training)
{
	FingerModel random = shape(model, FINGER_BASIS_RANDOM, training->max_rank);
	size_t size =
		finger_basis_size(&random) + finger_measure_memory(&random, FINGER_TRAINING_PAIRS);

	if (may_use_svd(model, training))
	{
		int span = wanted_span(model, training->max_rank);
		size_t solving = finger_svd_memory(&model->space, span);
		size_t judging = judging_memory(model, span, training->max_rank, HELD_OUT_PAIRS);

		size += solving > judging ? solving : judging;
	}
	return size;
}

void
finger_train(FingerModel *model, const FingerTraining *training, const FingerSample *sample,
			 const FingerHost *host)
{
	Trainer trainer = {.blank = *model, .options = training, .host = host};

	if (may_use_svd(model, training) && sample->pairs >= 2 * FINGER_MIN_PAIRS)
	{
		Part held_out;
		Part rest;

		split_sample(sample, &held_out, &rest);
		trainer.judges = &held_out.sample;
		if (training->basis == FINGER_BASIS_AUTO && model->code == FINGER_CODE_SIGN)
		{
			*model = train_either(&trainer, &rest.sample);
			return;
		}
		if (train_svd(&trainer, &rest.sample, training->max_rank, model))
			return;
	}
	trainer.judges = sample;
	*model = train_random(&trainer, choose_random_rank(&trainer));
}
