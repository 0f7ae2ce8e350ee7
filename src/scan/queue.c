/*
 * queue.c
 *	  Hits by their lower bounds, in bounded memory, while more are still being found.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/queue.h"

/* The hits that move from the run to the heap at a time. */
#define REFILL 64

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

	if (likely(!queue->run && !queue->overflow) && top)
		return top;
	if (queue->overflow && (!top || top->sortkey.low > queue->overflow_floor))
		sort_overflow(queue);

	/* A sorter shows only its first hit, so hits go out through the heap, where many can be seen.
	 */
	if (sorted_top(queue) != finger_hits_top(&queue->heap))
		for (int i = 0; i < REFILL && finger_sorter_top(queue->run); i++)
			finger_hits_push(&queue->heap, finger_sorter_pop(queue->run));
	return finger_hits_top(&queue->heap);
}

int
finger_queue_peek(FingerQueue *queue, FingerHit **hits, int count)
{
	const FingerHeap *heap = &queue->heap.heap;
	FingerHeap branches = {0};
	int found = 0;

	if (heap->count > 0)
		finger_heap_push(&branches, (FingerItem){heap->items[0].key, 0, 0});
	while (found < count && branches.count > 0)
	{
		uint32 position = finger_heap_pop(&branches).value;

		hits[found++] = &queue->heap.pool[heap->items[position].value];
		for (uint32 child = 2 * position + 1; child <= 2 * position + 2 && child < heap->count;
			 child++)
			finger_heap_push(&branches, (FingerItem){heap->items[child].key, child, 0});
	}
	finger_heap_free(&branches);
	return found;
}

void
finger_queue_end(FingerQueue *queue)
{
	finger_sorter_end(queue->overflow);
	finger_sorter_end(queue->run);
	queue->overflow = queue->run = NULL;
}
