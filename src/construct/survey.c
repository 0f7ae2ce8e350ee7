/*
 * survey.c
 *	  Fitting the space to a sample of the rows.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "common/pg_prng.h"
#include "miscadmin.h"

#include "construct/survey.h"
#include "model/bound.h"
#include "model/edge.h"

#define SAMPLE_ROWS 1024

/* The centre is the mean of the rows within this many median distances of it. */
#define OUTLIER_FACTOR 4
#define CENTRE_ROUNDS 8

/*
 * int16 is too coarse if for one in COARSE_SHARE of the probes its error is
 * above this part of the distance to the nearest other row of the sample.
 */
#define PROBES 64
#define COARSE_SHARE 8
#define COARSE_RATIO 2e-3

/*
 * int8 blurs a probe's neighbours if the row that is this far down the list must be fetched
 * from the table to tell it from the one that is NEAREST_FEW down.
 */
#define BLUR_PROBES 32
#define BLUR_ROWS 20
#define BLUR_SHARE 4 /* no more than one probe in so many may be blurred */

/* Whoever asks for int8 accepts some rechecks, and is told only if they will be many. */
#define INT8_COARSE_RATIO 0.1

/* Norms are mixed if the top tenth are this many times those of the bottom tenth. */
#define MIXED_NORMS_RATIO 2.5

/*
 * Codes estimate L2.  They mislead a search by L1 if less than this part of a
 * row's nearest few are the same under both.
 */
#define LEAST_AGREEMENT 0.5
#define NEAREST_FEW 10

/* The rows, as exact vectors of a space with a centre of zero. */
typedef struct Sample
{
	FingerSpace space;
	FingerPoint point;
	char *vectors;
	int count;
} Sample;

static FingerVector *
sample_vector(const Sample *sample, int i)
{
	return (FingerVector *) (sample->vectors + i * finger_vector_size(&sample->space));
}

static const float *
sample_values(const Sample *sample, int i)
{
	return (const float *) (sample_vector(sample, i) + 1);
}

static void
draw_sample(FingerSpool *spool, const FingerSpace *space, Sample *sample, size_t memory)
{
	FingerRow *row = palloc(finger_spool_row_size(spool));
	size_t size = finger_vector_size(&sample->space);
	pg_prng_state random;
	FingerPoint given;

	/* With a centre of zero, this gives the coordinates as floats even if they are bits. */
	finger_point_attach(space, &given, palloc(2 * sizeof(float) * space->width));
	sample->count = (int) Min(Min(spool->rows, SAMPLE_ROWS), Max(memory / size, 1));
	sample->vectors = palloc(sample->count * size);
	pg_prng_seed(&random, spool->rows);
	for (int i = 0; i < sample->count; i++)
	{
		finger_spool_read(spool,
						  pg_prng_uint64_range(&random, spool->rows * i / sample->count,
											   spool->rows * (i + 1) / sample->count - 1),
						  row);
		if (space->precision == FINGER_BIT)
			finger_point_set(space, &given, row->values);
		finger_point_set(&sample->space, &sample->point,
						 space->precision == FINGER_BIT ? given.centred : row->values);
		finger_vector_store(&sample->space, &sample->point, sample_vector(sample, i));
	}
	pfree(given.values);
	pfree(row);
}

static int
compare_doubles(const void *a, const void *b)
{
	return (*(const double *) a > *(const double *) b) -
		   (*(const double *) a < *(const double *) b);
}

/* One stray row of huge values would drag a plain mean far from all the others. */
static void
find_centre(Sample *sample, FingerSpace *space)
{
	int width = sample->space.width;
	float *centre = sample->point.values;
	double *sums = palloc(width * sizeof(double));
	double distances[SAMPLE_ROWS] = {0};
	double sorted[SAMPLE_ROWS] = {0};
	double limit = 0;
	int previous = 0;

	for (int round = 0; round < CENTRE_ROUNDS; round++)
	{
		int used = 0;

		CHECK_FOR_INTERRUPTS();
		memset(sums, 0, width * sizeof(double));
		for (int i = 0; i < sample->count; i++)
			if (distances[i] <= limit)
			{
				const float *values = sample_values(sample, i);

				for (int j = 0; j < width; j++)
					sums[j] += values[j];
				used++;
			}
		if (used == previous)
			break;
		previous = used;
		for (int j = 0; j < width; j++)
			centre[j] = (float) (sums[j] / used);

		for (int i = 0; i < sample->count; i++)
			sorted[i] = distances[i] =
				finger_point_l2(&sample->space, &sample->point, sample_vector(sample, i));
		qsort(sorted, sample->count, sizeof(double), compare_doubles);
		limit = sorted[sample->count / 2] * OUTLIER_FACTOR * OUTLIER_FACTOR;
	}
	pfree(sums);
	space->centre = memcpy(palloc(width * sizeof(float)), centre, width * sizeof(float));

	space->mixed_norms = finger_may_mix_norms(space) &&
						 sorted[sample->count * 9 / 10] >
							 MIXED_NORMS_RATIO * MIXED_NORMS_RATIO * sorted[sample->count / 10];
}

static bool
is_too_coarse(Sample *sample, const FingerSpace *space, double ratio)
{
	FingerVector *rounded = palloc(finger_vector_size(space));
	int probes = Min(sample->count, PROBES);
	int coarse = 0;

	for (int probe = 0; probe < probes; probe++)
	{
		int i = probe * sample->count / probes;
		const FingerVector *exact = sample_vector(sample, i);
		double nearest = DBL_MAX;

		CHECK_FOR_INTERRUPTS();
		for (int j = 0; j < sample->count; j++)
		{
			double distance = finger_vector_l2(&sample->space, exact, sample_vector(sample, j));

			if (distance < nearest &&
				!finger_vector_is_copy(&sample->space, sample_vector(sample, j), exact))
				nearest = distance;
		}
		finger_point_set(space, &sample->point, sample_values(sample, i));
		finger_vector_store(space, &sample->point, rounded);
		coarse += finger_vector_error(rounded) > ratio * sqrt(nearest);
	}
	pfree(rounded);
	return coarse * COARSE_SHARE > probes;
}

/* The least distances from a probe, in ascending order.  Copies count once. */
typedef struct Neighbours
{
	int count;
	double distances[BLUR_ROWS + 1]; /* the first is the probe's own */
} Neighbours;

static void
add_neighbour(Neighbours *neighbours, double distance)
{
	double *distances = neighbours->distances;
	int place = neighbours->count;

	while (place > 0 && distances[place - 1] > distance)
		place--;
	if (place > BLUR_ROWS || (place > 0 && distances[place - 1] == distance))
		return;
	neighbours->count = Min(neighbours->count + 1, BLUR_ROWS + 1);
	memmove(&distances[place + 1], &distances[place],
			(neighbours->count - 1 - place) * sizeof(double));
	distances[place] = distance;
}

static int
blur_probe(const Sample *sample, int probe)
{
	return probe * sample->count / BLUR_PROBES;
}

/*
 * The neighbours in a sample lie farther apart than those in the table, and a sample hides
 * small clusters.  So the probes are compared with all rows, at a small part of what linking costs.
 */
static void
find_neighbours(FingerSpool *spool, Sample *sample, Neighbours neighbours[BLUR_PROBES])
{
	FingerChunk rows = finger_chunk_open(&spool->scratch, spool->run, 0, true);

	for (uint64 number = 0; number < spool->rows; number++)
	{
		const FingerRow *row = finger_chunk_seek(&spool->scratch, &rows, number);

		finger_point_set(&sample->space, &sample->point, row->values);
		for (int probe = 0; probe < BLUR_PROBES; probe++)
			add_neighbour(&neighbours[probe],
						  finger_goal_distance(&sample->space, FINGER_GOAL_QUERY, &sample->point,
											   sample_vector(sample, blur_probe(sample, probe))));
	}
	pfree(rows.records);
}

static bool
int8_blurs_neighbours(FingerSpool *spool, Sample *sample, FingerSpace space)
{
	Neighbours neighbours[BLUR_PROBES] = {{0}};
	FingerVector *rounded;
	int blurred = 0;

	space.precision = FINGER_INT8;
	rounded = palloc(finger_vector_size(&space));
	find_neighbours(spool, sample, neighbours);
	for (int probe = 0; probe < BLUR_PROBES; probe++)
	{
		const double *distances = neighbours[probe].distances;
		FingerBounds bounds;
		FingerInterval few;

		/* The probe's own rounding stands for that of its neighbours. */
		finger_point_set(&space, &sample->point, sample_values(sample, blur_probe(sample, probe)));
		finger_vector_store(&space, &sample->point, rounded);
		finger_bounds_init(&bounds, &space, &sample->point, 1, false);
		few = finger_interval(&bounds, rounded, distances[NEAREST_FEW]);
		blurred +=
			neighbours[probe].count <= BLUR_ROWS ||
			finger_interval(&bounds, rounded, distances[BLUR_ROWS]).low <= (few.low + few.high) / 2;
	}
	pfree(rounded);
	return blurred * BLUR_SHARE > BLUR_PROBES;
}

/* From int16, go to whichever precision is the least that tells neighbours apart. */
static FingerPrecision
choose_precision(FingerSpool *spool, Sample *sample, const FingerModel *model)
{
	const FingerSpace *space = &model->space;

	if (is_too_coarse(sample, space, COARSE_RATIO))
		return FINGER_SINGLE;

	/* A small table says little of the rows to come, and the paper's method has no bytes. */
	if (spool->rows < SAMPLE_ROWS || model->code == FINGER_CODE_INT8 ||
		int8_blurs_neighbours(spool, sample, *space))
		return FINGER_INT16;
	return FINGER_INT8;
}

/* The distance of the farthest of the nearest few, which include the row itself. */
static double
reach_of_few(const double *distances, int count)
{
	double sorted[SAMPLE_ROWS];

	qsort(memcpy(sorted, distances, count * sizeof(double)), count, sizeof(double),
		  compare_doubles);
	return sorted[NEAREST_FEW];
}

static bool
l1_departs_from_l2(Sample *sample)
{
	int agreed = 0;

	if (sample->count < PROBES)
		return false;
	for (int probe = 0; probe < PROBES; probe++)
	{
		int i = probe * sample->count / PROBES;
		double l1[SAMPLE_ROWS];
		double l2[SAMPLE_ROWS];
		double l1_reach;
		double l2_reach;
		int both = 0;

		CHECK_FOR_INTERRUPTS();
		finger_point_set(&sample->space, &sample->point, sample_values(sample, i));
		for (int j = 0; j < sample->count; j++)
		{
			l1[j] = finger_point_other(&sample->space, &sample->point, sample_vector(sample, j));
			l2[j] = finger_point_l2(&sample->space, &sample->point, sample_vector(sample, j));
		}
		l1_reach = reach_of_few(l1, sample->count);
		l2_reach = reach_of_few(l2, sample->count);
		for (int j = 0; j < sample->count; j++)
			both += j != i && l1[j] <= l1_reach && l2[j] <= l2_reach;
		agreed += Min(both, NEAREST_FEW);
	}
	return agreed < LEAST_AGREEMENT * PROBES * NEAREST_FEW;
}

void
finger_survey_model(FingerSpool *spool, const FingerParameters *parameters, FingerModel *model,
					FingerTraining *training, size_t memory)
{
	FingerSpace *space = &model->space;
	Sample sample;
	float *storage;

	finger_model_outline(parameters, spool->dims, model, training);

	if (space->precision == FINGER_BIT && !finger_space_has_centre(space))
		return;

	sample = (Sample){.space = *space};
	if (space->precision == FINGER_BIT)
		sample.space.metric = FINGER_L2;
	sample.space.precision = FINGER_SINGLE;
	storage = palloc(2 * sizeof(float) * space->width);
	finger_point_attach(space, &sample.point, storage);
	draw_sample(spool, space, &sample, memory);

	if (finger_traits(space->metric)->may_defy_l2 && parameters->may_drop_codes &&
		l1_departs_from_l2(&sample))
	{
		FingerParameters bare = *parameters;

		bare.code = FINGER_CODE_NONE;
		finger_model_outline(&bare, spool->dims, model, training);
	}

	if (finger_space_has_centre(space))
		find_centre(&sample, space);
	if (parameters->precision == FINGER_PRECISION_AUTO && space->precision == FINGER_INT16)
		space->precision = choose_precision(spool, &sample, model);
	else if (space->precision == FINGER_INT8 && is_too_coarse(&sample, space, INT8_COARSE_RATIO))
		ereport(
			NOTICE,
			(errmsg("precision int8 is too coarse to tell these vectors from their neighbours"),
			 errdetail("Queries will be slow, as they must fetch many rows to put them in order."),
			 errhint("Create the index without the option \"precision\".")));
	pfree(sample.vectors);
	pfree(storage);
}
