/*
 * queue.h
 *	  Hits by their lower bounds, in bounded memory, while more are still being found.
 */
#ifndef FINGER_QUEUE_H
#define FINGER_QUEUE_H

#include "scan/sorter.h"

typedef struct FingerQueue
{
	FingerHits heap;
	size_t capacity; /* of the heap */
	size_t memory;   /* for the heap, and for each sorter */

	/* When the heap is full, its farther half moves here, and so does every hit as far. */
	FingerSorter *overflow;
	double overflow_floor;

	FingerSorter *run; /* an overflow that has been sorted, because its turn had come */
} FingerQueue;

static inline void
finger_queue_init(FingerQueue *queue, size_t memory)
{
	*queue = (FingerQueue){.capacity = memory / FINGER_HIT_SPACE, .memory = memory};
}

extern void finger_queue_push(FingerQueue *queue, FingerHit hit);

/* NULL if there is none.  Valid until the queue changes. */
extern const FingerHit *finger_queue_top(FingerQueue *queue);

/* Take the hit that finger_queue_top has just given. */
static inline FingerHit
finger_queue_pop(FingerQueue *queue)
{
	return finger_hits_pop(&queue->heap);
}

/* Point to up to "count" of the nearest hits, which stay in the queue.  Returns how many. */
extern int finger_queue_peek(FingerQueue *queue, FingerHit **hits, int count);

/* Closes temporary files. */
extern void finger_queue_end(FingerQueue *queue);

#endif /* FINGER_QUEUE_H */
