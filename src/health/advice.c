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

const char *
finger_reindex_reason(const FingerIndex *index, const FingerCensus *census, FingerPrecision asked)
{
	const FingerModel *model = index->model;
	const FingerFit *fit = &census->fit;

	if (census->slots >= LEAST_SLOTS_TO_ADVISE && census->free_slots > census->slots / 2)
		return "most slots are free";
	if (census->nodes < LEAST_SLOTS_TO_ADVISE)
		return NULL;

	/* If the build saw most of these rows, it would make the same choice again. */
	if (fit->coarse_share > COARSE_SHARE && model->space.precision == FINGER_INT16 &&
		asked != FINGER_INT16 && (uint64) census->nodes / 2 > index->meta.shape.built_nodes)
		return "vectors are rounded too coarsely";
	if (fit->offset_share > OFFSET_SHARE)
		return "the rows lie far from the centre";
	if (!fit->measured)
		return NULL;
	if (!model->trained)
		return fit->calibration.correlation < POOR_CORRELATION
				   ? "the basis is untrained and fits poorly"
				   : NULL;
	return fit->calibration.correlation <
				   index->meta.shape.calibration.correlation - CORRELATION_LOSS
			   ? "the rows have drifted from the basis"
			   : NULL;
}

static void
review_now(FingerIndex *index, BufferAccessStrategy strategy, FingerPrecision asked,
		   FingerReview *review)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger review", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerCensus census = finger_take_census(index, strategy);
	const char *reason = finger_reindex_reason(index, &census, asked);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	if (reason && !review->advised)
		ereport(LOG, (errmsg("index \"%s\" would be better if it were rebuilt: %s",
							 RelationGetRelationName(index->file.rel), reason),
					  errhint("Run REINDEX INDEX CONCURRENTLY on it.")));
	*review =
		(FingerReview){.slots = (uint32) finger_index_slots(index), .advised = reason != NULL};
}

void
finger_review(Relation rel, BufferAccessStrategy strategy, double removed, FingerPrecision asked)
{
	FingerReview review;
	FingerIndex index;
	FingerMeta meta;
	Buffer buffer;
	double before;
	double slots;

	if (!finger_index_open(&index, rel))
		return;
	finger_index_blocks(&index);
	slots = finger_index_slots(&index);
	review = index.meta.review;
	before = Max(review.slots, (double) index.meta.shape.built_nodes);

	review.removed = (uint32) Min(review.removed + removed, PG_UINT32_MAX);
	if (slots >= LEAST_SLOTS_TO_ADVISE &&
		Max(slots - before, review.removed) >= REVIEW_CHANGE * before)
		review_now(&index, strategy, asked, &review);

	/* Only VACUUM writes this, and one runs at a time. */
	buffer = finger_meta_lock(rel, BUFFER_LOCK_EXCLUSIVE, &meta);
	meta.review = review;
	finger_meta_write(&index.file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}
