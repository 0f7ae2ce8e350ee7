/*
 * measure.c
 *	  Measuring an index's curve of recall against look-ahead.
 *
 * Some hundred nodes serve as queries; see health/trials.c.  So the cost is that of as
 * many wide searches, whatever the size of the index.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "commands/vacuum.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "health/measure.h"
#include "health/trials.h"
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
#define CALIBRATION_SAMPLES 600
#define TRIES_PER_SAMPLE 64

/*
 * Fewer samples have to do once they have taken these reads, since each may wait for the disk.
 * With fewer than the fewest, the misses at a recall of 0.99 would be too few to count.
 */
#define READS_PER_SLOT 0.5
#define LEAST_READS 200000.0
#define FEWEST_TRIALS 200

/* Larger graphs are harder, so only those within this factor of the largest are measured. */
#define SIZE_SPREAD 4

/* The last limit has many rows for each sample, and needs only one sample in this many. */
#define DEEP_PERIOD 4

typedef struct Sample
{
	FingerId id;
	FingerKey key;
	double graph_slots;
} Sample;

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

/* Leaves the curve without a graph's size if there were too few samples. */
static void
measure(FingerIndex *index, FingerCurve *curve, FingerStops *stops, bool in_build)
{
	int wanted =
		Min(Max((int) (curve->slots / SLOTS_PER_SAMPLE), LEAST_SAMPLES), FINGER_MOST_TRIALS);
	int drawn = finger_index_has_keys(index) ? SIZE_SPREAD * wanted : wanted;
	MemoryContext trial_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger trial", ALLOCSET_DEFAULT_SIZES);
	Sample *samples = palloc(drawn * sizeof(Sample));
	FingerTrials *tally = finger_trials_begin();
	double largest = 0;
	double sizes = 0;
	double reads = 0;
	int trials = 0;

	drawn = draw_samples(index, samples, drawn);
	for (int i = 0; i < drawn; i++)
		largest = Max(largest, samples[i].graph_slots);
	for (int i = 0; i < drawn && trials < wanted; i++)
	{
		MemoryContext caller;

		if (trials >= FEWEST_TRIALS && reads > Max(curve->slots * READS_PER_SLOT, LEAST_READS))
			break;
		if (samples[i].graph_slots * SIZE_SPREAD < largest)
			continue;
		caller = MemoryContextSwitchTo(trial_context);
		reads += finger_trials_run(tally, index, samples[i].id, samples[i].key,
								   trials++ % DEEP_PERIOD == 0);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(trial_context);
		sizes += samples[i].graph_slots;
		if (in_build)
			pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, trials);
	}
	if (finger_trials_finish(tally, LEAST_SAMPLES / 2, curve, stops))
		curve->graph_slots = (uint32) (sizes / trials);
}

/* The curve that is measured next is of searches with the new calibration. */
static void
calibrate(FingerIndex *index, FingerRefit refit, FingerCalibration *kept)
{
	Sample *samples = palloc(CALIBRATION_SAMPLES * sizeof(Sample));
	FingerId *nodes = palloc(CALIBRATION_SAMPLES * sizeof(FingerId));
	int count = draw_samples(index, samples, CALIBRATION_SAMPLES);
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
		FingerStops stops = index.meta.stops;
		FingerCalibration calibration = index.meta.refit;
		bool due;

		finger_index_blocks(&index);
		curve.removed += (float) removed;
		due = is_due(&curve, finger_index_slots(&index), rows) ||
			  (finger_curve_exists(&curve) && !finger_curve_has_stops(&curve, &stops));
		if (due)
		{
			curve = (FingerCurve){(uint32) finger_index_slots(&index), (float) Max(rows, 0)};
			if (refit)
				calibrate(&index, refit, &calibration);
			if (curve.slots >= LEAST_INDEX_SLOTS)
				measure(&index, &curve, &stops, refit == NULL);
		}
		if (due || removed > 0)
		{
			FingerMeta meta;
			Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);

			meta.curve = curve;
			meta.stops = stops;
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
