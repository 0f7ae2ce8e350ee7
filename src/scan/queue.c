/*
 * queue.c
 *	  Hits by their lower bounds, in bounded memory, while more are still being found.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/queue.h"

static void
halve_heap(FingerQueue *queue)
{
	FingerHits nearer = {0};

	while (finger_hits_count(&nearer) < queue->capacity / 2)
		finger_hits_push(&nearer, finger_hits_pop(&queue->heap));
	if (!queue->overflow)
		queue->overflow = finger_sorter_begin(queue->memory, 0);
	queue->overflow_floor = finger_hits_top(&queue->heap)->sortkey.low;
	while (finger_hits_count(&queue->heap) > 0)
	{
		FingerHit hit = finger_hits_pop(&queue->heap);

		finger_sorter_put(queue->overflow, &hit);
	}
	finger_hits_free(&queue->heap);
	queue->heap = nearer;
}

void
finger_queue_push(FingerQueue *queue, FingerHit hit)
{
	if (unlikely(queue->overflow) && hit.sortkey.low >= queue->overflow_floor)
	{
		finger_sorter_put(queue->overflow, &hit);
		return;
	}
	finger_hits_push(&queue->heap, hit);
	if (unlikely(finger_hits_count(&queue->heap) > queue->capacity))
		halve_heap(queue);
}

static void
sort_overflow(FingerQueue *queue)
{
	while (queue->run && finger_sorter_top(queue->run))
	{
		FingerHit hit = finger_sorter_pop(queue->run);

		CHECK_FOR_INTERRUPTS();
		finger_sorter_put(queue->overflow, &hit);
	}
	finger_sorter_end(queue->run);
	queue->run = queue->overflow;
	queue->overflow = NULL;
	finger_sorter_sort(queue->run);
}

/* The nearest hit but for those of the overflow. */
static inline const FingerHit *
sorted_top(const FingerQueue *queue)
{
	const FingerHit *top = finger_hits_top(&queue->heap);
	const FingerHit *other = queue->run ? finger_sorter_top(queue->run) : NULL;

	return other && (!top || other->sortkey.low < top->sortkey.low) ? other : top;
}

const FingerHit *
finger_queue_top(FingerQueue *queue)
{
	const FingerHit *top = sorted_top(queue);

	if (likely(!queue->overflow) || (top && top->sortkey.low <= queue->overflow_floor))
		return top;
	sort_overflow(queue);
	return sorted_top(queue);
}

FingerHit
finger_queue_pop(FingerQueue *queue)
{
	if (queue->run && sorted_top(queue) != finger_hits_top(&queue->heap))
		return finger_sorter_pop(queue->run);
	return finger_hits_pop(&queue->heap);
}

void
finger_queue_end(FingerQueue *queue)
{
	finger_sorter_end(queue->overflow);
	finger_sorter_end(queue->run);
	queue->overflow = queue->run = NULL;
}
