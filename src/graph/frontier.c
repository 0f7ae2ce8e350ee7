/*
 * frontier.c
 *	  What a search may still read.
 */
#include "postgres.h"

#include "graph/frontier.h"

static inline FingerBatch *
new_batch(FingerFrontier *frontier)
{
	if (unlikely(frontier->nbatches == frontier->nchunks * FINGER_CHUNK_BATCHES))
	{
		if (frontier->nchunks == frontier->chunks_capacity)
			frontier->chunks =
				finger_grow(frontier->chunks, &frontier->chunks_capacity, sizeof(FingerBatch *));
		frontier->chunks[frontier->nchunks++] = palloc(FINGER_CHUNK_BATCHES * sizeof(FingerBatch));
	}
	return finger_batch_at(frontier, frontier->nbatches++);
}

void
finger_frontier_estimate(FingerFrontier *frontier, const FingerEstimator *estimator,
						 const FingerLayout *layout, const FingerSlot *node)
{
	for (int next = 0; next < layout->groups;)
	{
		float values[FINGER_BATCH];
		FingerBatch *batch = new_batch(frontier);

		batch->base = estimator->base;
		batch->unit = estimator->unit;
		batch->source = node->self;

		for (int start = 0; start < FINGER_BATCH; start += FINGER_LANES, next++)
		{
			if (next < layout->groups)
			{
				const FingerEdgeGroup *group = finger_slot_group(layout, node, next);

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
}

void
finger_frontier_trim(FingerFrontier *frontier, size_t items, size_t batches)
{
	FingerHeap *heap = &frontier->heap;
	FingerItem **users = palloc0(frontier->nbatches * sizeof(FingerItem *));
	size_t kept = 0;

	finger_heap_keep_least(heap, items);
	for (FingerItem *item = heap->items; item < heap->items + heap->count; item++)
	{
		if (item->tag >= FINGER_BATCH)
			continue;
		if (kept++ < batches)
			users[item->value] = item;
		else
			*item = (FingerItem){item->key, finger_batch_at(frontier, item->value)->source,
								 FINGER_FORGOTTEN};
	}

	/* Move the batches that are kept to the lowest numbers. */
	kept = 0;
	for (size_t number = 0; number < frontier->nbatches; number++)
		if (users[number])
		{
			*finger_batch_at(frontier, kept) = *finger_batch_at(frontier, number);
			users[number]->value = kept++;
		}
	frontier->nbatches = kept;
	pfree(users);
}

void
finger_frontier_free(FingerFrontier *frontier)
{
	finger_heap_free(&frontier->heap);
	while (frontier->nchunks > 0)
		pfree(frontier->chunks[--frontier->nchunks]);
	frontier->nbatches = 0;
}
