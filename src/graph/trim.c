/*
 * trim.c
 *	  Keeping a deep search within its memory.
 *
 * What is needed last is given up first.  A batch shrinks to the id of its node,
 * which costs one more read if its turn comes.  Beyond that the farthest parts of
 * the frontier are dropped, and their nodes are left to be found by other edges.
 */
#include "postgres.h"

#include "graph/batch.h"

#define ST_SORT sort_by_key
#define ST_ELEMENT_TYPE FingerItem
#define ST_COMPARE(a, b) (((a)->key > (b)->key) - ((a)->key < (b)->key))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* A sorted array is a heap.  Returns how many items were dropped. */
static size_t
keep_least(FingerHeap *heap, size_t count)
{
	size_t dropped = heap->count - Min(heap->count, count);

	sort_by_key(heap->items, heap->count);
	heap->count -= dropped;
	return dropped;
}

/* Keep the first batches of the sorted frontier, and move them to the lowest numbers. */
static void
keep_batches(FingerSearch *search, size_t count)
{
	FingerHeap *frontier = &search->frontier;
	FingerItem **users = palloc0(search->nbatches * sizeof(FingerItem *));
	size_t kept = 0;

	for (FingerItem *item = frontier->items; item < frontier->items + frontier->count; item++)
	{
		if (item->tag >= FINGER_BATCH)
			continue;
		if (kept++ < count)
			users[item->value] = item;
		else
			*item = (FingerItem){item->key, batch_at(search, item->value)->source, FORGOTTEN};
	}

	kept = 0;
	for (size_t number = 0; number < search->nbatches; number++)
		if (users[number])
		{
			*batch_at(search, kept) = *batch_at(search, number);
			users[number]->value = kept++;
		}
	search->nbatches = kept;
	pfree(users);
}

void
finger_search_trim(FingerSearch *search)
{
	/* Three heaps, whose arrays may be half empty, and the batches: half of the limit in all. */
	size_t items = search->memory_limit / 4 / (sizeof(FingerItem) * 3 * 2);
	size_t retired;

	keep_least(&search->frontier, items);
	keep_batches(search, search->memory_limit / 4 / sizeof(FingerBatch));
	keep_least(&search->far, items);

	/* Only the far end of the window is ever looked at. */
	retired = keep_least(&search->near, items);
	search->retired += retired;
	search->window -= retired;
}
