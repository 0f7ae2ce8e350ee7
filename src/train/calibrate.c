/*
 * calibrate.c
 *	  Measuring how well projections stand in for the residuals' cosines.
 *
 * model.h defines X and Y.  Y is not symmetric for sign codes, so each pair
 * counts twice, with either residual as the query.
 */
#include <math.h>

#include "model/basis.h"
#include "train/calibrate.h"

/* X and Y are at most about 1 and sqrt(rank); a smaller spread is rounding error. */
#define LEAST_SD 1e-4

typedef struct Observation
{
	float x;
	float y[2];
} Observation;

typedef struct Moments
{
	int pairs;
	double x;
	double y;
	double xx;
	double yy;
	double xy;
} Moments;

/* Reads pairs and projects them. */
typedef struct Projector
{
	const FingerModel *model;
	FingerResiduals reader;
	float *first; /* the start of the storage */
	float *second;
	void *scratch;
} Projector;

static void
moments_add(Moments *moments, const Observation *seen)
{
	double x = seen->x;

	moments->pairs++;
	for (int side = 0; side < 2; side++)
	{
		double y = seen->y[side];

		moments->x += x;
		moments->y += y;
		moments->xx += x * x;
		moments->yy += y * y;
		moments->xy += x * y;
	}
}

/* Fit all but epsilon.  Returns false if the pairs are too few or too much alike. */
static bool
moments_fit(const Moments *moments, FingerCalibration *fit)
{
	double n = 2.0 * moments->pairs;
	double covariance;

	if (moments->pairs < FINGER_MIN_PAIRS)
		return false;
	fit->mean_x = moments->x / n;
	fit->mean_y = moments->y / n;
	fit->sd_x = sqrt(fmax(0, moments->xx / n - fit->mean_x * fit->mean_x));
	fit->sd_y = sqrt(fmax(0, moments->yy / n - fit->mean_y * fit->mean_y));
	if (fit->sd_x < LEAST_SD || fit->sd_y < LEAST_SD)
		return false;
	covariance = moments->xy / n - fit->mean_x * fit->mean_y;
	fit->correlation = fmax(-1, fmin(1, covariance / (fit->sd_x * fit->sd_y)));
	return true;
}

static double
moments_correlation(const Moments *moments)
{
	FingerCalibration fit;

	return moments_fit(moments, &fit) ? fit.correlation : 0;
}

static Observation
observe_signs(float x, const float *first, const float *second, int rank)
{
	uint8_t code[FINGER_MAX_RANK / 8];
	Observation seen = {.x = x};

	seen.y[0] = finger_kernel->encode_signs(second, first, 0, rank, code);
	seen.y[1] = finger_kernel->encode_signs(first, second, 0, rank, code);
	return seen;
}

/* The sums behind the cosine of two projections, which can be extended by more components. */
typedef struct Cosine
{
	int rank;
	double product;
	double first_square;
	double second_square;
} Cosine;

static Observation
observe_cosine(float x, const float *first, const float *second, int rank, Cosine *sums)
{
	double lengths;
	float y;

	for (; sums->rank < rank; sums->rank++)
	{
		double a = first[sums->rank];
		double b = second[sums->rank];

		sums->product += a * b;
		sums->first_square += a * a;
		sums->second_square += b * b;
	}
	lengths = sqrt(sums->first_square * sums->second_square);
	y = lengths > 0 ? (float) (sums->product / lengths) : 0;
	return (Observation){x, {y, y}};
}

static size_t
projector_size(const FingerModel *model)
{
	return finger_matrix_size(2, model->rank) + finger_project_scratch_size(model);
}

static void
projector_begin(Projector *projector, const FingerModel *model, const FingerSample *sample,
				int pairs, const FingerHost *host)
{
	projector->model = model;
	projector->first = host->allocate(projector_size(model));
	projector->second = projector->first + model->rank;
	projector->scratch = projector->second + model->rank;
	finger_residuals_begin(&projector->reader, &model->space, sample, pairs, host);
}

static bool
projector_next(Projector *projector, float *x)
{
	FingerResiduals *reader = &projector->reader;

	if (!finger_residuals_next(reader))
		return false;
	*x = finger_residuals_cosine(reader);
	finger_project(projector->model, reader->first, 1, projector->scratch, projector->first);
	finger_project(projector->model, reader->second, 1, projector->scratch, projector->second);
	return true;
}

static void
projector_end(Projector *projector)
{
	projector->reader.host->release(projector->first);
	finger_residuals_end(&projector->reader);
}

size_t
finger_measure_memory(const FingerModel *model, int pairs)
{
	return finger_residuals_memory(&model->space) + projector_size(model) +
		   sizeof(Observation) * pairs;
}

static double
mean_error(const FingerCalibration *fit, const Observation *seen, int pairs)
{
	double slope = fit->sd_x / fit->sd_y;
	double sum = 0;

	for (int i = 0; i < pairs; i++)
	{
		for (int side = 0; side < 2; side++)
			sum += fabs((seen[i].y[side] - fit->mean_y) * slope + fit->mean_x - seen[i].x);
	}
	return sum / (2.0 * pairs);
}

bool
finger_measure(const FingerModel *model, const FingerSample *sample, int pairs,
			   const FingerHost *host, FingerCalibration *result)
{
	Moments moments = {0};
	FingerCalibration fit;
	Projector projector;
	Observation *seen;
	bool fitted;
	float x;

	pairs = finger_least(pairs, sample->pairs);
	if (pairs < FINGER_MIN_PAIRS)
		return false;

	seen = host->allocate(sizeof(Observation) * pairs);
	projector_begin(&projector, model, sample, pairs, host);
	while (projector_next(&projector, &x))
	{
		Observation *next = &seen[moments.pairs];
		Cosine sums = {0};

		if (model->code == FINGER_CODE_SIGN)
			*next = observe_signs(x, projector.first, projector.second, model->rank);
		else
			*next = observe_cosine(x, projector.first, projector.second, model->rank, &sums);
		moments_add(&moments, next);
	}
	projector_end(&projector);

	fitted = moments_fit(&moments, &fit);
	if (fitted)
	{
		fit.epsilon = mean_error(&fit, seen, moments.pairs);
		*result = fit;
	}
	host->release(seen);
	return fitted;
}

bool
finger_calibrate(const FingerModel *model, const FingerSample *sample, const FingerHost *host,
				 FingerCalibration *result)
{
	return finger_has_codes(model) &&
		   finger_measure(model, sample, FINGER_TRAINING_PAIRS, host, result);
}

int
finger_first_rank(const FingerModel *model, const FingerSample *sample, int pairs,
				  const FingerHost *host, int min_rank, double target)
{
	Moments moments[FINGER_MAX_INT8_RANK / FINGER_INT8_RANK_STEP] = {{0}};
	Projector projector;
	int rank;
	float x;

	if (min_rank >= model->rank)
		return model->rank;

	projector_begin(&projector, model, sample, pairs, host);
	while (projector_next(&projector, &x))
	{
		Cosine sums = {0};

		for (rank = min_rank; rank < model->rank; rank += FINGER_INT8_RANK_STEP)
		{
			Observation seen = observe_cosine(x, projector.first, projector.second, rank, &sums);

			moments_add(&moments[rank / FINGER_INT8_RANK_STEP], &seen);
		}
	}
	projector_end(&projector);

	for (rank = min_rank; rank < model->rank; rank += FINGER_INT8_RANK_STEP)
	{
		if (moments_correlation(&moments[rank / FINGER_INT8_RANK_STEP]) > target)
			break;
	}
	return rank;
}

size_t
finger_projections_memory(int rank, int pairs)
{
	return sizeof(float) * pairs + finger_matrix_size(2 * pairs, finger_width(rank));
}

void
finger_projections_make(FingerProjections *projections, const FingerModel *model,
						const FingerSample *sample, int pairs, const FingerHost *host)
{
	Projector projector;
	int count = 0;
	float x;

	projections->cosines = host->allocate(sizeof(float) * pairs);
	projections->coordinates = finger_matrix(host, 2 * pairs, finger_width(model->rank));
	projector_begin(&projector, model, sample, pairs, host);
	for (; projector_next(&projector, &x); count++)
	{
		size_t size = sizeof(float) * model->rank;

		projections->cosines[count] = x;
		memcpy(finger_row(&projections->coordinates, 2 * count), projector.first, size);
		memcpy(finger_row(&projections->coordinates, 2 * count + 1), projector.second, size);
	}
	projector_end(&projector);
	projections->pairs = count;
}

void
finger_projections_release(FingerProjections *projections, const FingerHost *host)
{
	host->release(projections->cosines);
	host->release(projections->coordinates.values);
}

double
finger_projections_correlation(const FingerProjections *projections, int span, int rank,
							   const float *factors, float *scratch)
{
	const FingerMatrix *coordinates = &projections->coordinates;
	Moments moments = {0};

	for (int i = 0; i < projections->pairs; i++)
	{
		Observation seen;

		finger_rotate_span(rank, factors, finger_row(coordinates, 2 * i), span, scratch);
		finger_rotate_span(rank, factors, finger_row(coordinates, 2 * i + 1), span, scratch + rank);
		seen = observe_signs(projections->cosines[i], scratch, scratch + rank, rank);
		moments_add(&moments, &seen);
	}
	return moments_correlation(&moments);
}
