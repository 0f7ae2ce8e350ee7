/*
 * centres.c
 *	  Choosing the centres by which a graph is cut into pieces.
 *
 * A few rounds of k-means on a sample give many centres for each piece.  Centres that are
 * near to the same rows are then gathered until they fill one.  With one centre for each,
 * pieces would differ tenfold in size on some data, and part many more neighbours.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "common/hashfn.h"
#include "miscadmin.h"

#include "construct/centres.h"
#include "storage/disk.h"

/* Every row is measured against every centre, so many pieces get only a few each. */
#define MOST_PIECE_CENTRES 28
#define LEAST_PIECE_CENTRES 3
#define USUAL_CENTRES 1024

/* The part of the memory that the centres may take. */
#define CENTRES_SHARE 6

/* The sample tells the size of a piece to about 6%. */
#define SAMPLES_PER_PIECE 256
#define UNIT_SAMPLES 33
#define REACH_SAMPLES 1024

/* The part of its capacity that a piece is to fill.  Rows that find it full go to the next. */
#define FILL 0.9

/* More rounds would let a centre in the middle of many dimensions draw a tenth of the rows. */
#define ROUNDS 3

/* The centres that a row of the sample ties together. */
#define NEAREST 4

/* The pieces that a row visits on average, beside its own.  More give a better graph. */
#define USUAL_VISITS 4

#define NO_PIECE (-1)

typedef struct Fitting
{
	FingerCentres *centres; /* the positions of the sample follow theirs */
	FingerRouter router;
	FingerScratch *scratch;
	FingerRun rows;
	int count;
	int (*nearest)[NEAREST]; /* for each row of the sample; -1 if there are too few centres */
	int *sizes;              /* for each centre, the rows of the sample that it is nearest to */
	float *ties;             /* and how closely it is tied to the piece that is being filled */
} Fitting;

static int
most_centres(const FingerSpace *space, size_t memory)
{
	return (int) Min(memory / CENTRES_SHARE / finger_position_size(finger_position_width(space)),
					 (size_t) LEAST_PIECE_CENTRES * FINGER_NO_VISIT);
}

int
finger_most_pieces(const FingerSpace *space, size_t memory)
{
	return Min(most_centres(space, memory), FINGER_NO_VISIT);
}

static int
compare_floats(const void *a, const void *b)
{
	return (*(const float *) a > *(const float *) b) - (*(const float *) a < *(const float *) b);
}

static FingerPosition *
sample_at(const Fitting *fitting, int number)
{
	return finger_position_at(fitting->centres, fitting->centres->count + number);
}

static void
store_position(const float *values, int width, FingerPosition *position)
{
	float peak = PG_INT16_MAX * FLT_MIN;

	for (int i = 0; i < width; i++)
		peak = Max(peak, fabsf(values[i]));
	position->scale = peak / (PG_INT16_MAX - 1);
	finger_kernel->narrow(values, 1 / position->scale, position->coordinates, width);
}

static void
aim_at_sample(Fitting *fitting, int number)
{
	const FingerPosition *position = sample_at(fitting, number);

	finger_kernel->widen(position->coordinates, position->scale, fitting->router.position,
						 fitting->centres->width);
}

/* One row from each of "count" equal stretches of the run. */
static uint64
sampled_row(FingerRun rows, int number, int count, int seed)
{
	return (rows.count * number + hash_bytes_uint32_extended(number, seed) % rows.count) / count;
}

static const FingerVector *
read_sampled(Fitting *fitting, FingerUnpacker *unpacker, void *record, int number, int count,
			 int seed)
{
	FingerRun rows = fitting->rows;

	finger_run_announce(fitting->scratch, rows,
						sampled_row(rows, number + FINGER_IN_FLIGHT, count, seed), 1);
	finger_run_read(fitting->scratch, rows, sampled_row(rows, number, count, seed), 1, record);
	return finger_parcel_vector(finger_unpack(unpacker, record));
}

/* The median distance from the centre of the space, or the next that is not zero. */
static double
find_unit(Fitting *fitting, FingerUnpacker *unpacker, void *record)
{
	float norms[UNIT_SAMPLES];

	for (int i = 0; i < UNIT_SAMPLES; i++)
		norms[i] = read_sampled(fitting, unpacker, record, i, UNIT_SAMPLES, 0)->norm;
	qsort(norms, UNIT_SAMPLES, sizeof(float), compare_floats);
	for (int i = UNIT_SAMPLES / 2; i < UNIT_SAMPLES; i++)
		if (norms[i] > 0)
			return norms[i];
	return 1;
}

static void
draw_sample(Fitting *fitting, FingerUnpacker *unpacker, void *record, int seed)
{
	for (int i = 0; i < fitting->count; i++)
	{
		finger_router_aim(&fitting->router,
						  read_sampled(fitting, unpacker, record, i, fitting->count, seed));
		store_position(fitting->router.position, fitting->centres->width, sample_at(fitting, i));
	}
}

/* Equal centres, which many copies of one vector make, share their rows. */
static void
assign_sample(Fitting *fitting)
{
	float *distances = fitting->router.distances;
	int *sizes = memset(fitting->sizes, 0, fitting->centres->count * sizeof(int));

	for (int i = 0; i < fitting->count; i++)
	{
		float distance;
		int home = 0;

		aim_at_sample(fitting, i);
		finger_router_measure(&fitting->router, false);
		for (int j = 1; j < fitting->centres->count; j++)
			if (distances[j] < distances[home] ||
				(distances[j] == distances[home] && sizes[j] < sizes[home]))
				home = j;
		sizes[home]++;
		distances[home] = INFINITY;
		fitting->nearest[i][0] = home;
		for (int j = 1; j < NEAREST; j++)
			fitting->nearest[i][j] = finger_router_take(&fitting->router, &distance);
	}
}

/* A running mean of equal rows is exact. */
static void
move_to_means(Fitting *fitting)
{
	int width = fitting->centres->width;
	const float *row = fitting->router.position;
	float *mean = palloc0(width * sizeof(float));

	for (int centre = 0; centre < fitting->centres->count; centre++)
	{
		int seen = 0;

		CHECK_FOR_INTERRUPTS();
		for (int i = 0; seen < fitting->sizes[centre]; i++)
		{
			if (fitting->nearest[i][0] != centre)
				continue;
			aim_at_sample(fitting, i);
			seen++;
			for (int j = 0; j < width; j++)
				mean[j] = seen == 1 ? row[j] : mean[j] + (row[j] - mean[j]) / (float) seen;
		}
		if (seen > 0)
			store_position(mean, width, finger_position_at(fitting->centres, centre));
	}
	pfree(mean);
}

static void
add_to_piece(Fitting *fitting, int centre)
{
	CHECK_FOR_INTERRUPTS();
	finger_position_at(fitting->centres, centre)->piece = fitting->centres->pieces;
	for (int i = 0; i < fitting->count; i++)
	{
		const int *nearest = fitting->nearest[i];

		for (int j = 1; j < NEAREST && nearest[j] >= 0; j++)
			if (nearest[0] == centre || nearest[j] == centre)
				fitting->ties[nearest[0] + nearest[j] - centre] += 1.0F / (float) j;
	}
}

/* The largest free centre to start a piece, or else the most closely tied that fits; or -1. */
static int
choose_centre(const Fitting *fitting, bool first, double room)
{
	double best_score = -1;
	int best = -1;

	for (int i = 0; i < fitting->centres->count; i++)
	{
		int size = fitting->sizes[i];
		double score = first ? (double) size : (double) fitting->ties[i] / (size + 1);

		if (score > best_score && (first || size <= room) &&
			finger_position_at(fitting->centres, i)->piece == NO_PIECE)
		{
			best = i;
			best_score = score;
		}
	}
	return best;
}

/* "capacity" is in rows of the sample. */
static void
gather_pieces(Fitting *fitting, double capacity, int least, int most)
{
	FingerCentres *centres = fitting->centres;
	int left = centres->count;

	for (int i = 0; i < centres->count; i++)
		finger_position_at(centres, i)->piece = NO_PIECE;
	for (centres->pieces = 0; left > 0; centres->pieces++)
	{
		double room = centres->pieces < most - 1 ? capacity : INFINITY;
		int centre = choose_centre(fitting, true, room);

		memset(fitting->ties, 0, centres->count * sizeof(float));
		while (centre >= 0)
		{
			add_to_piece(fitting, centre);
			room -= fitting->sizes[centre];
			centre = --left + centres->pieces >= least ? choose_centre(fitting, false, room) : -1;
		}
	}
}

/* The reach at which rows make the usual number of visits. */
static float
find_reach(Fitting *fitting)
{
	int probes = Min(fitting->count, REACH_SAMPLES);
	float *ratios = palloc((size_t) probes * FINGER_MAX_VISITS * sizeof(float));
	float *ratio = ratios;

	for (int i = 0; i < probes; i++)
	{
		float nearest;
		float next;

		aim_at_sample(fitting, (int) ((int64) i * fitting->count / probes));
		finger_router_measure(&fitting->router, true);
		finger_router_take(&fitting->router, &nearest);
		for (int visit = 0; visit < FINGER_MAX_VISITS; visit++)
		{
			finger_router_take(&fitting->router, &next);
			*ratio++ = nearest > 0 ? next / nearest : INFINITY;
		}
	}
	qsort(ratios, ratio - ratios, sizeof(float), compare_floats);
	return ratios[(size_t) probes * USUAL_VISITS];
}

void
finger_centres_fit(FingerCentres *centres, size_t memory, const FingerSpace *space,
				   FingerScratch *scratch, FingerRun rows, uint32 capacity, int most)
{
	int least = (int) Min(ceil((double) rows.count / (FILL * capacity)), most);
	int count = Max(Min(MOST_PIECE_CENTRES * least, USUAL_CENTRES), LEAST_PIECE_CENTRES * least);
	size_t size = finger_position_size(finger_position_width(space));
	FingerUnpacker unpacker = finger_unpacker(space, rows);
	void *record = palloc(rows.size);
	Fitting fitting = {centres, .scratch = scratch, .rows = rows};

	*centres =
		(FingerCentres){Min(count, most_centres(space, memory)), 0, finger_position_width(space)};
	memory -= sizeof(FingerCentres) + centres->count * size;
	fitting.count = (int) Min(Min(memory / (size + sizeof(*fitting.nearest)), rows.count),
							  (size_t) least * SAMPLES_PER_PIECE);
	fitting.nearest = (void *) sample_at(&fitting, fitting.count);
	fitting.router = finger_router(space, centres);
	fitting.sizes = palloc(centres->count * sizeof(int));
	fitting.ties = palloc(centres->count * sizeof(float));

	centres->unit = find_unit(&fitting, &unpacker, record);
	draw_sample(&fitting, &unpacker, record, 1);
	for (int i = 0; i < centres->count; i++)
		memcpy(finger_position_at(centres, i),
			   sample_at(&fitting, (int) ((int64) i * fitting.count / centres->count)), size);
	for (int round = 0; round < ROUNDS; round++)
	{
		assign_sample(&fitting);
		move_to_means(&fitting);
	}

	/* The rows that a centre was fitted to would misjudge how many it draws. */
	draw_sample(&fitting, &unpacker, record, 2);
	assign_sample(&fitting);
	gather_pieces(&fitting, FILL * capacity * fitting.count / (double) rows.count, least, most);
	centres->reach = find_reach(&fitting);
}
