/*
 * measure.c
 *	  Measuring an index's curve of recall against look-ahead.
 *
 * A node's vector serves as a query, with the node left out of the graph.  Its
 * search is widened step by step until the nearest nodes have long stopped
 * changing, and then goes on from the node's own neighbours, in case it was stuck
 * somewhere else.  What it has by then is taken for the truth, and the step at
 * which each of those was found gives the recall at every window.  So the cost is
 * that of some hundred wide searches, whatever the size of the index.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "graph/descent.h"
#include "health/measure.h"
#include "storage/graph.h"
#include "storage/space.h"

/* In a smaller index a careful search costs little more than any other. */
#define LEAST_INDEX_SLOTS 5000

/* A smaller index is mostly swept, and has no use for a better calibration. */
#define LEAST_REFIT_SLOTS 1000

/* A smaller graph is swept. */
#define LEAST_GRAPH_SLOTS 128

/* The curve is measured again when the index or the table has changed by this factor. */
#define RENEWAL_FACTOR 1.25

#define SLOTS_PER_SAMPLE 40
#define LEAST_SAMPLES 160
#define MOST_SAMPLES 600
#define TRIES_PER_SAMPLE 64

/* On hard data fewer samples have to do, so that measuring stays a small part of a build. */
#define READS_PER_SLOT 5.0
#define LEAST_READS 200000.0
#define FEWEST_TRIALS 100

/* Larger graphs are harder, so only those within this factor of the largest are measured. */
#define SIZE_SPREAD 4

/* The last limit has many rows for each sample, and needs only one sample in this many. */
#define DEEP_PERIOD 4

/* The nearest row alone would need many more samples.  The next two are a little harder. */
#define LEAST_NEIGHBOURS 3
#define MOST_NEIGHBOURS 100

/* The least windows that are taken for the truth, and how far they must be past the last find. */
#define SHALLOW_WINDOW 128
#define DEEP_WINDOW 362
#define SHALLOW_CALM 4
#define DEEP_CALM 2

/* The share of the samples whose distance counts as usual. */
#define USUAL_SHARE 0.8

#define SEARCH_MEMORY ((size_t) 4 * 1024 * 1024)

typedef struct Sample
{
	FingerId id;
	FingerKey key;
	double graph_slots;
} Sample;

/* One sample's search. */
typedef struct Trial
{
	FingerId hidden;
	size_t neighbours;
	int step;
	int last_find;
	FingerHeap nearest; /* negated distances, tagged with the step that found them */
	FingerClosest closest;
} Trial;

typedef struct Tally
{
	double wanted[FINGER_CURVE_LIMITS];
	double found[FINGER_CURVE_LIMITS][FINGER_CURVE_STEPS + 1];
	double reads;
	int nsigns;
	FingerSigns signs[MOST_SAMPLES];
} Tally;

/* Returns how many it found, at most "wanted".  An unchanged index gives the same ones. */
static int
draw_samples(FingerIndex *index, Sample *samples, int wanted)
{
	const FingerLayout *layout = index->layout;
	FingerSlot *slot = finger_slot_alloc(index);
	BlockNumber blocks = finger_index_blocks(index);
	FingerId ids[FINGER_IN_FLIGHT];
	pg_prng_state random;
	int count = 0;

	pg_prng_seed(&random, blocks);
	for (int tries = 0; tries < wanted * TRIES_PER_SAMPLE && count < wanted; tries++)
	{
		FingerId id;

		for (int i = 0; tries % FINGER_IN_FLIGHT == 0 && i < FINGER_IN_FLIGHT; i++)
		{
			BlockNumber block = pg_prng_uint64_range(&random, 1, blocks - 1);

			ids[i] = finger_make_id(
				layout, block, (int) pg_prng_uint64_range(&random, 0, layout->extent_slots - 1));
			if (finger_disk_is_slow())
				finger_disk_announce(index->file.rel, block,
									 (int) Min((BlockNumber) layout->extent_pages, blocks - block));
		}
		id = ids[tries % FINGER_IN_FLIGHT];
		finger_vacuum_delay_point();
		if (!finger_is_extent(index, finger_id_extent(layout, id)))
			continue;
		finger_slot_read(index, id, slot);
		if (!finger_slot_is_live(slot, 0))
			continue;
		samples[count] = (Sample){slot->self, finger_slot_key(layout, slot)};
		samples[count].graph_slots = finger_graph_slots(index, samples[count].key);
		count += samples[count].graph_slots >= LEAST_GRAPH_SLOTS;
	}
	return count;
}

static bool
note_node(void *arg, const FingerSlot *slot, double distance)
{
	Trial *trial = arg;
	FingerItem item = {-distance, slot->self, trial->step};

	if (slot->self == trial->hidden)
		return false;
	finger_closest_add(&trial->closest, distance);

	/* Of several equal nodes the first will do. */
	if (trial->nearest.count < trial->neighbours)
		finger_heap_push(&trial->nearest, item);
	else if (item.key > trial->nearest.items[0].key)
		finger_heap_replace_top(&trial->nearest, item);
	else
		return true;
	trial->last_find = trial->step;
	return true;
}

static void
count_finds(Trial *trial, Tally *tally)
{
	if (trial->closest.count == FINGER_CLOSEST)
		tally->signs[tally->nsigns++] = finger_closest_signs(&trial->closest);
	while (trial->nearest.count > 0)
	{
		uint32 step = finger_heap_pop(&trial->nearest).tag;

		for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		{
			size_t neighbours = Max(finger_curve_limit(limit), LEAST_NEIGHBOURS);

			if (trial->nearest.count >= neighbours || neighbours > trial->neighbours)
				continue;
			tally->wanted[limit]++;
			tally->found[limit][step]++;
		}
	}
}

static void
run_trial(FingerIndex *index, const Sample *sample, bool deep, Tally *tally)
{
	const FingerSpace *space = &index->model->space;
	FingerSlot *node = finger_slot_alloc(index);
	Trial trial = {sample->id, deep ? MOST_NEIGHBOURS : finger_curve_limit(1)};
	FingerGraph graph;
	FingerSearch search;
	FingerPoint point;

	finger_slot_read(index, sample->id, node);
	finger_graph_open(&graph, index, sample->key);
	if (!finger_is_live_node(&graph, node, 0))
		return;
	finger_point_attach(space, &point, palloc(2 * sizeof(float) * space->width));
	finger_point_load(space, &point, finger_slot_vector(index->layout, node));

	finger_search_init(&search, &graph, &point, FINGER_GOAL_QUERY, FINGER_DEFAULT_METHOD);
	search.visitor = note_node;
	search.visitor_arg = &trial;
	search.memory_limit = SEARCH_MEMORY;
	search.trims = true;
	search.margin_shrinks = false;

	/* Slack would pile up over the steps, and make the curve better than any one search. */
	search.doubts = false;
	finger_search_descend(&search, 0, finger_curve_window(0));
	for (; trial.step < FINGER_CURVE_STEPS; trial.step++)
	{
		int window = finger_curve_window(trial.step);

		finger_vacuum_delay_point();
		finger_search_widen(&search, window);
		finger_search_run(&search);
		if (window >= (deep ? DEEP_WINDOW : SHALLOW_WINDOW) &&
			window >= (deep ? DEEP_CALM : SHALLOW_CALM) * finger_curve_window(trial.last_find))
			break;
	}

	trial.step = FINGER_CURVE_STEPS;
	for (int edge = 0; edge < index->layout->degree; edge++)
		finger_search_seed(&search, finger_edge_target(index->layout, node, edge));
	finger_search_run(&search);
	count_finds(&trial, tally);
	tally->reads += (double) search.reads;
}

static int
compare_floats(const void *a, const void *b)
{
	return (*(const float *) a > *(const float *) b) - (*(const float *) a < *(const float *) b);
}

static float
quantile(float *values, int count, double share)
{
	qsort(values, count, sizeof(float), compare_floats);
	return values[(int) (count * share)];
}

static void
sum_up_signs(const Tally *tally, bool lengths, FingerCurve *curve)
{
	float spreads[MOST_SAMPLES];
	float log_distances[MOST_SAMPLES];
	double sum = 0;

	for (int i = 0; i < tally->nsigns; i++)
	{
		spreads[i] = tally->signs[i].spread;
		log_distances[i] = tally->signs[i].log_distance;
	}
	curve->usual = (FingerSigns){quantile(spreads, tally->nsigns, 0.5),
								 quantile(log_distances, tally->nsigns, USUAL_SHARE)};
	for (int i = 0; i < tally->nsigns; i++)
		sum += log(finger_widening(curve->usual, tally->signs[i], lengths));
	curve->widening = (float) exp(sum / tally->nsigns);
}

/* Leaves the curve without a graph's size if there were too few samples. */
static void
measure(FingerIndex *index, FingerCurve *curve)
{
	int wanted = Min(Max((int) (curve->slots / SLOTS_PER_SAMPLE), LEAST_SAMPLES), MOST_SAMPLES);
	int drawn = finger_index_has_keys(index) ? SIZE_SPREAD * wanted : wanted;
	MemoryContext trial_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger trial", ALLOCSET_DEFAULT_SIZES);
	Sample *samples = palloc(drawn * sizeof(Sample));
	Tally tally = {{0}};
	double largest = 0;
	double sizes = 0;
	int trials = 0;

	drawn = draw_samples(index, samples, drawn);
	for (int i = 0; i < drawn; i++)
		largest = Max(largest, samples[i].graph_slots);
	for (int i = 0; i < drawn && trials < wanted; i++)
	{
		MemoryContext caller;

		if (trials >= FEWEST_TRIALS &&
			tally.reads > Max(curve->slots * READS_PER_SLOT, LEAST_READS))
			break;
		if (samples[i].graph_slots * SIZE_SPREAD < largest)
			continue;
		caller = MemoryContextSwitchTo(trial_context);
		run_trial(index, &samples[i], trials++ % DEEP_PERIOD == 0, &tally);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(trial_context);
		sizes += samples[i].graph_slots;
	}
	if (tally.nsigns < LEAST_SAMPLES / 2 || tally.wanted[FINGER_CURVE_LIMITS - 1] == 0)
		return;

	curve->graph_slots = (uint32) (sizes / trials);
	sum_up_signs(&tally, finger_traits(index->model->space.metric)->is_length, curve);
	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
	{
		double found = 0;

		for (int step = 0; step < FINGER_CURVE_STEPS; step++)
		{
			found += tally.found[limit][step];
			curve->recall[limit][step] = (uint16) (PG_UINT16_MAX * found / tally.wanted[limit]);
		}
	}
}

/* The curve that is measured next is of searches with the new calibration. */
static void
calibrate(FingerIndex *index, FingerRefit refit, FingerCalibration *kept)
{
	Sample *samples = palloc(MOST_SAMPLES * sizeof(Sample));
	FingerId *nodes = palloc(MOST_SAMPLES * sizeof(FingerId));
	int count = draw_samples(index, samples, MOST_SAMPLES);
	FingerCalibration calibration;

	for (int i = 0; i < count; i++)
		nodes[i] = samples[i].id;
	if (count >= LEAST_SAMPLES && refit(index, nodes, count, &calibration))
		index->cache->model.calibration = *kept = calibration;
}

/* Rows that fill freed slots show only in the table's count, and a turnover only in removals. */
static bool
is_due(const FingerCurve *curve, double slots, double rows)
{
	if (slots >= LEAST_INDEX_SLOTS && curve->slots < LEAST_INDEX_SLOTS)
		return true;
	return slots >= LEAST_REFIT_SLOTS &&
		   (slots > curve->slots * RENEWAL_FACTOR || rows > curve->rows * RENEWAL_FACTOR ||
			curve->removed > Min(curve->rows, curve->slots) * (RENEWAL_FACTOR - 1));
}

void
finger_curve_renew(const FingerFile *file, double rows, double removed, FingerRefit refit)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger curve", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerIndex index;

	if (finger_index_open(&index, file->rel) && index.meta.version > FINGER_OLDEST_FORMAT_VERSION)
	{
		FingerCurve curve = index.meta.curve;
		FingerCalibration calibration = index.meta.refit;
		bool due;

		finger_index_blocks(&index);
		curve.removed += (float) removed;
		due = is_due(&curve, finger_index_slots(&index), rows);
		if (due)
		{
			curve = (FingerCurve){(uint32) finger_index_slots(&index), (float) Max(rows, 0)};
			if (refit)
				calibrate(&index, refit, &calibration);
			if (curve.slots >= LEAST_INDEX_SLOTS)
				measure(&index, &curve);
		}
		if (due || removed > 0)
		{
			FingerMeta meta;
			Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);

			meta.curve = curve;
			if (due)
				meta.health.measured_at = GetCurrentTimestamp();
			meta.refit = calibration;
			finger_meta_write(file, buffer, &meta);
			UnlockReleaseBuffer(buffer);
		}
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
