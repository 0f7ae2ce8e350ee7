/*
 * batch.h
 *	  The estimated edges of a search.  Private to the search.
 *
 * The estimates of a node's edges are sorted into a batch, and the frontier
 * holds each batch once, under its best estimate not yet followed.  Most edges
 * are never followed, so they never touch the heap or the visited set, yet all
 * are still there when the window widens.
 */
#ifndef FINGER_BATCH_H
#define FINGER_BATCH_H

#include "graph/visited.h"

/* A frontier item is a batch, tagged with the rank of its next edge, or a node with one of these.
 */
#define UNEXPANDED FINGER_BATCH      /* read, but not expanded */
#define FORGOTTEN (FINGER_BATCH + 1) /* its batch was dropped to save memory */

typedef struct FingerBatch
{
	double base;
	double unit;
	FingerId source;
	int32 keys[FINGER_BATCH];
	FingerId targets[FINGER_BATCH];
} FingerBatch;

/* Batches are allocated this many at a time, and never move. */
#define CHUNK_BATCHES 64

static inline FingerBatch *
batch_at(const FingerSearch *search, size_t number)
{
	return &search->chunks[number / CHUNK_BATCHES][number % CHUNK_BATCHES];
}

static inline FingerBatch *
new_batch(FingerSearch *search)
{
	if (unlikely(search->nbatches == search->nchunks * CHUNK_BATCHES))
	{
		if (search->nchunks == search->chunks_capacity)
			search->chunks =
				finger_grow(search->chunks, &search->chunks_capacity, sizeof(FingerBatch *));
		search->chunks[search->nchunks++] = palloc(CHUNK_BATCHES * sizeof(FingerBatch));
	}
	return batch_at(search, search->nbatches++);
}

/*
 * Point an item at the first edge of its batch, from rank item->tag on, that
 * may lead somewhere new.  Returns false if there is none.  An edge beyond the
 * bound will seldom be followed, so its target is not looked up until then.
 */
static pg_attribute_always_inline bool
advance_batch(const FingerSearch *search, FingerItem *item)
{
	double bound = finger_search_bound(search);
	const FingerBatch *batch = batch_at(search, item->value);

	for (; item->tag < FINGER_BATCH; item->tag++)
	{
		int32 key = batch->keys[item->tag];
		FingerId target = batch->targets[finger_batch_position(key)];

		/* Gaps sort last. */
		if (target == FINGER_NO_ID)
			return false;
		item->key = batch->base + batch->unit * finger_batch_value(key);
		if (item->key > bound)
			return true;
		if (!has_visited(search, target))
		{
			finger_hints_expect(&search->index->cache->hints,
								finger_id_extent(search->index->layout, target));
			return true;
		}
	}
	return false;
}

static inline FingerId
batch_target(const FingerSearch *search, FingerItem item)
{
	const FingerBatch *batch = batch_at(search, item.value);

	return batch->targets[finger_batch_position(batch->keys[item.tag])];
}

/* Estimate all edges of a node into new batches. */
static inline void
make_batches(FingerSearch *search, const FingerSlot *slot, double distance)
{
	const FingerLayout *layout = search->index->layout;
	FingerEstimator *estimator = &search->estimator;

	finger_estimator_visit(estimator, finger_slot_vector(layout, slot),
						   finger_slot_direction(layout, slot), distance);
	for (int next = 0; next < layout->groups;)
	{
		float values[FINGER_BATCH];
		FingerBatch *batch = new_batch(search);

		batch->base = estimator->base;
		batch->unit = estimator->unit;
		batch->source = slot->self;

		for (int start = 0; start < FINGER_BATCH; start += FINGER_LANES, next++)
		{
			if (next < layout->groups)
			{
				const FingerEdgeGroup *group = finger_slot_group(layout, slot, next);

				finger_estimate(estimator, group, values + start);
				memcpy(batch->targets + start, finger_group_targets(group),
					   FINGER_LANES * sizeof(FingerId));
				continue;
			}
			for (int lane = start; lane < start + FINGER_LANES; lane++)
			{
				values[lane] = INFINITY;
				batch->targets[lane] = FINGER_NO_ID;
			}
		}
		finger_kernel->sort_batch(values, batch->keys);
	}
	if (search->mode == FINGER_MODE_DEFERRED)
		search->estimates += layout->degree;
}

/* Bring a search's arrays well within its memory limit.  See trim.c. */
extern void finger_search_trim(FingerSearch *search);

#endif /* FINGER_BATCH_H */
