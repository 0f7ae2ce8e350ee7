/*
 * heap.h
 *	  A growing min-heap of small items.
 *
 * lib/binaryheap.h has a fixed capacity and compares through a function
 * pointer, and heaps are the inner loop of a search.
 */
#ifndef FINGER_HEAP_H
#define FINGER_HEAP_H

typedef struct FingerItem
{
	double key;
	uint32 value;
	uint32 tag;
} FingerItem;

/* All zeros is an empty heap.  It grows in the context of its first push. */
typedef struct FingerHeap
{
	FingerItem *items;
	size_t count;
	size_t capacity;
} FingerHeap;

/* Make room in a palloc'd array, or NULL, that is full. */
static inline void *
finger_grow(void *array, size_t *capacity, size_t element_size)
{
	*capacity = Max(*capacity * 2, 128);
	if (array)
		return repalloc_huge(array, *capacity * element_size);
	return palloc(*capacity * element_size);
}

static inline void
finger_heap_push(FingerHeap *heap, FingerItem item)
{
	size_t i;

	if (unlikely(heap->count == heap->capacity))
		heap->items = finger_grow(heap->items, &heap->capacity, sizeof(FingerItem));
	for (i = heap->count++; i > 0 && item.key < heap->items[(i - 1) / 2].key; i = (i - 1) / 2)
		heap->items[i] = heap->items[(i - 1) / 2];
	heap->items[i] = item;
}

static inline void
finger_heap_replace_top(FingerHeap *heap, FingerItem item)
{
	FingerItem *items = heap->items;
	size_t count = heap->count;
	size_t i = 0;

	for (size_t child = 1; child < count; child = 2 * i + 1)
	{
		child += child + 1 < count && items[child + 1].key < items[child].key;
		if (!(items[child].key < item.key))
			break;
		items[i] = items[child];
		i = child;
	}
	items[i] = item;
}

static inline FingerItem
finger_heap_pop(FingerHeap *heap)
{
	FingerItem top = heap->items[0];

	heap->count--;
	finger_heap_replace_top(heap, heap->items[heap->count]);
	return top;
}

/* Drop all but the least items, and leave those sorted.  Returns how many were dropped. */
extern size_t finger_heap_keep_least(FingerHeap *heap, size_t count);

static inline void
finger_heap_free(FingerHeap *heap)
{
	if (heap->items)
		pfree(heap->items);
	*heap = (FingerHeap){0};
}

#endif /* FINGER_HEAP_H */
