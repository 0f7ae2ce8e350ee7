/*
 * heap.c
 *	  A growing min-heap of small items.
 */
#include "postgres.h"

#include "graph/heap.h"

#define ST_SORT sort_by_key
#define ST_ELEMENT_TYPE FingerItem
#define ST_COMPARE(a, b) (((a)->key > (b)->key) - ((a)->key < (b)->key))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* A sorted array is a heap. */
size_t
finger_heap_keep_least(FingerHeap *heap, size_t count)
{
	size_t dropped = heap->count - Min(heap->count, count);

	sort_by_key(heap->items, heap->count);
	heap->count -= dropped;
	return dropped;
}
