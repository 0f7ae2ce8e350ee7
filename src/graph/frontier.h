/*
 * frontier.h
 *	  What a search may still read.
 *
 * The estimates of a node's edges are sorted into a batch, and the frontier
 * holds each batch once, under its best estimate not yet followed.  Most edges
 * are never followed, so they never touch the heap or the visited set, yet all
 * are still there when the window widens.
 */
#ifndef FINGER_FRONTIER_H
#define FINGER_FRONTIER_H

#include "graph/heap.h"
#include "storage/layout.h"

/* An item is a batch, tagged with the position of its next edge, or a node with one of these. */
#define FINGER_UNEXPANDED FINGER_BATCH      /* read, but not expanded */
#define FINGER_FORGOTTEN (FINGER_BATCH + 1) /* its batch was dropped to save memory */
#define FINGER_PUT_OFF (FINGER_BATCH + 2)   /* not read, as it was too far when its turn came */

typedef struct FingerBatch
{
	double base;
	double unit;
	FingerId source;
	int32 keys[FINGER_BATCH];
	FingerId targets[FINGER_BATCH];
} FingerBatch;

/* Batches are allocated this many at a time, and never move. */
#define FINGER_CHUNK_BATCHES 64

/* All zeros is an empty frontier. */
typedef struct FingerFrontier
{
	FingerHeap heap;
	FingerBatch **chunks;
	size_t nchunks;
	size_t chunks_capacity;
	size_t nbatches;
} FingerFrontier;

static inline FingerBatch *
finger_batch_at(const FingerFrontier *frontier, size_t number)
{
	return &frontier->chunks[number / FINGER_CHUNK_BATCHES][number % FINGER_CHUNK_BATCHES];
}

/* Where the edge at a position of a batch leads.  Gaps sort last. */
static inline FingerId
finger_batch_target(const FingerBatch *batch, uint32 position)
{
	return batch->targets[finger_batch_position(batch->keys[position])];
}

static inline double
finger_batch_estimate(const FingerBatch *batch, uint32 position)
{
	return batch->base + batch->unit * finger_batch_value(batch->keys[position]);
}

/* Estimate all edges of the node that the estimator stands on, into batches that have no items yet.
 */
extern void finger_frontier_estimate(FingerFrontier *frontier, const FingerEstimator *estimator,
									 const FingerLayout *layout, const FingerSlot *node);

/*
 * Keep only the best items, and the batches of the best of those.  The other batches
 * shrink to the id of their node, which costs one more read if its turn comes.  The nodes
 * behind the items that are dropped are left to be found by other edges.
 */
extern void finger_frontier_trim(FingerFrontier *frontier, size_t items, size_t batches);

static inline void
finger_frontier_clear(FingerFrontier *frontier)
{
	frontier->heap.count = frontier->nbatches = 0;
}

extern void finger_frontier_free(FingerFrontier *frontier);

#endif /* FINGER_FRONTIER_H */
