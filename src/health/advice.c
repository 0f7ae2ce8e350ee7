/*
 * advice.c
 *	  Telling when only a REINDEX would help.
 *
 * Each edge's code is made from the centre and the basis, and the relation is
 * never truncated, so neither a model that no longer fits nor free space can be
 * put right in place.  Both cost time, and never give a wrong distance.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "health/advice.h"

/* A smaller index is mostly swept, and its build would not train. */
#define LEAST_SLOTS_TO_ADVISE 1000

/* The least that the rank rule of the paper accepts. */
#define POOR_CORRELATION 0.7

/* Several times the error of measuring a correlation twice. */
#define CORRELATION_LOSS 0.1

#define COARSE_SHARE 0.125

/* With the centre that a build chooses, even two unequal clusters stay below half of this. */
#define OFFSET_SHARE 0.7

/* A review is due once the slots have grown, or the rows have been replaced, by this part. */
#define REVIEW_CHANGE 0.25

/* Free slots are counted again as new rows fill them, while they are this part of all. */
#define NOTABLY_FREE 0.05

const char *
finger_advice_reason(uint32 advice)
{
	static const char *const reasons[] = {
		[FINGER_ADVICE_FREE] = "most slots are free",
		[FINGER_ADVICE_COARSE] = "vectors are rounded too coarsely",
		[FINGER_ADVICE_OFFSET] = "the rows lie far from the centre",
		[FINGER_ADVICE_UNTRAINED] = "the basis is untrained and fits poorly",
		[FINGER_ADVICE_DRIFTED] = "the rows have drifted from the basis",
	};

	return advice < lengthof(reasons) ? reasons[advice] : NULL;
}

FingerAdvice
finger_advise(const FingerIndex *index, const FingerCensus *census, FingerPrecision asked)
{
	const FingerModel *model = index->model;
	const FingerFit *fit = &census->fit;

	if (census->slots >= LEAST_SLOTS_TO_ADVISE && census->free_slots > census->slots / 2)
		return FINGER_ADVICE_FREE;
	if (census->nodes < LEAST_SLOTS_TO_ADVISE)
		return FINGER_ADVICE_NONE;

	/* If the build saw most of these rows, it would make the same choice again. */
	if (fit->coarse_share > COARSE_SHARE &&
		(model->space.precision == FINGER_INT16 || model->space.precision == FINGER_INT8) &&
		asked != model->space.precision &&
		(uint64) census->nodes / 2 > index->meta.shape.built_nodes)
		return FINGER_ADVICE_COARSE;
	if (fit->offset_share > OFFSET_SHARE)
		return FINGER_ADVICE_OFFSET;
	if (!fit->measured)
		return FINGER_ADVICE_NONE;
	if (!model->trained)
		return fit->calibration.correlation < POOR_CORRELATION ? FINGER_ADVICE_UNTRAINED
															   : FINGER_ADVICE_NONE;
	return fit->calibration.correlation <
				   index->meta.shape.calibration.correlation - CORRELATION_LOSS
			   ? FINGER_ADVICE_DRIFTED
			   : FINGER_ADVICE_NONE;
}

static void
review_now(FingerIndex *index, const IndexVacuumInfo *info, FingerPrecision asked,
		   FingerReview *review, FingerHealth *health)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger review", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerCensus census = finger_take_census(index, info->strategy);
	FingerAdvice advice = finger_advise(index, &census, asked);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	if (advice && !review->advised)
		ereport(LOG,
				(errmsg("index \"%s\" would be better if it were rebuilt: %s",
						RelationGetRelationName(index->file.rel), finger_advice_reason(advice)),
				 errhint("Run REINDEX INDEX CONCURRENTLY on it.")));
	*review = (FingerReview){.slots = (uint32) finger_index_slots(index), .advised = advice};
	health->reviewed_at = GetCurrentTimestamp();
	health->free_pages = (BlockNumber) (census.free_slots * index->layout->extent_pages /
										index->layout->extent_slots);
	health->rows = (float) info->num_heap_tuples;
}

/* "rows" is about how many the table has now. */
static bool
is_due(const FingerIndex *index, const FingerReview *review, const FingerHealth *health,
	   double rows)
{
	double slots = finger_index_slots(index);
	double before = Max(review->slots, (double) index->meta.shape.built_nodes);
	double free_slots =
		(double) health->free_pages * index->layout->extent_slots / index->layout->extent_pages;

	if (free_slots >= NOTABLY_FREE * slots && rows - health->rows >= REVIEW_CHANGE * free_slots)
		return true;
	return slots >= LEAST_SLOTS_TO_ADVISE &&
		   (Max(slots - before, review->removed) >= REVIEW_CHANGE * before ||
			(free_slots > slots / 2 && review->advised != FINGER_ADVICE_FREE));
}

void
finger_review(const IndexVacuumInfo *info, const IndexBulkDeleteResult *stats,
			  FingerPrecision asked)
{
	FingerReview review;
	FingerHealth health;
	FingerIndex index;
	FingerMeta meta;
	Buffer buffer;

	if (!finger_index_open(&index, info->index))
		return;
	finger_index_blocks(&index);
	review = index.meta.review;
	health = index.meta.health;
	if (stats)
	{
		review.removed = (uint32) Min(review.removed + stats->tuples_removed, PG_UINT32_MAX);
		health.free_pages = stats->pages_free;
		health.rows = (float) info->num_heap_tuples;
	}
	if (is_due(&index, &review, &health, info->num_heap_tuples))
		review_now(&index, info, asked, &review, &health);
	else if (!stats)
		return;

	/* Only VACUUM and ANALYZE write these, and one runs at a time. */
	buffer = finger_meta_lock(info->index, BUFFER_LOCK_EXCLUSIVE, &meta);
	meta.review = review;
	meta.health = health;
	finger_meta_write(&index.file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}

void
finger_review_built(const FingerFile *file)
{
	FingerMeta meta;
	Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);

	meta.health.reviewed_at = GetCurrentTimestamp();
	finger_meta_write(file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}
