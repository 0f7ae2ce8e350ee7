/*
 * hit.h
 *	  A row that a scan has found, and a heap of them.
 */
#ifndef FINGER_HIT_H
#define FINGER_HIT_H

#include <float.h>

#include "storage/itemptr.h"

#include "graph/heap.h"
#include "model/bound.h"
#include "storage/format.h"

/*
 * A scan compares sortkeys, which are distances but for the three that sort last.
 * No distance between vectors of floats comes near those three values.
 */
#define FINGER_SORTKEY_INFINITY (DBL_MAX / 2)
#define FINGER_SORTKEY_NAN DBL_MAX
#define FINGER_SORTKEY_NULL INFINITY

#define FINGER_ANY_SORTKEY ((FingerInterval){-INFINITY, FINGER_SORTKEY_NULL})

static inline double
finger_sortkey(double distance, bool isnull)
{
	if (isnull)
		return FINGER_SORTKEY_NULL;
	return isnan(distance) ? FINGER_SORTKEY_NAN : Min(distance, FINGER_SORTKEY_INFINITY);
}

/* For any sortkey but that of NULL. */
static inline double
finger_sortkey_distance(double sortkey)
{
	if (sortkey < FINGER_SORTKEY_INFINITY)
		return sortkey;
	return sortkey == FINGER_SORTKEY_INFINITY ? INFINITY : NAN;
}

/* The rows come first. */
typedef enum FingerHitKind
{
	FINGER_HIT_ROW,
	FINGER_HIT_FIRST_ROW, /* of its node */
	FINGER_HIT_COPIES,    /* no row yet, but what is left of a node's chain */
	FINGER_HIT_GRAPH,     /* no row yet, but a graph that has a node this near */
} FingerHitKind;

typedef struct FingerHit
{
	FingerInterval sortkey; /* certain to hold that of the operator's value */
	union
	{
		ItemPointerData tid;
		struct
		{
			FingerId owner;
			FingerId next;
		} chain;
		FingerKey key;
	};
	uint32
		finder; /* number of the finder it came from; in a free spot of a heap, the next free one */
	uint8 kind;
	bool dead;      /* the judge has found its row dead to every transaction */
	bool announced; /* its page of the table */
} FingerHit;

static inline bool
finger_hit_is_exact(const FingerHit *hit)
{
	return hit->sortkey.low == hit->sortkey.high;
}

static inline void
finger_hit_set_sortkey(FingerHit *hit, double sortkey)
{
	hit->sortkey = (FingerInterval){sortkey, sortkey};
}

/* Hits by their lower bounds.  All zeros is an empty heap. */
typedef struct FingerHits
{
	FingerHeap heap; /* of positions in "pool" */
	FingerHit *pool;
	size_t used;
	size_t capacity;
	uint32 first_free; /* if used > heap.count */
} FingerHits;

/* The most that a hit takes in a heap, whose arrays grow by doubling. */
#define FINGER_HIT_SPACE (2 * (sizeof(FingerHit) + sizeof(FingerItem)))

static inline size_t
finger_hits_count(const FingerHits *hits)
{
	return hits->heap.count;
}

static inline void
finger_hits_push(FingerHits *hits, FingerHit hit)
{
	uint32 spot = hits->first_free;
	double key = hit.sortkey.low;

	Assert(hits->pool || (hits->used == 0 && hits->capacity == 0));
	if (hits->used > hits->heap.count)
		hits->first_free = hits->pool[spot].finder;
	else
	{
		if (unlikely(hits->used == hits->capacity))
			hits->pool = finger_grow(hits->pool, &hits->capacity, sizeof(FingerHit));
		spot = hits->used++;
	}
	hits->pool[spot] = hit;

	/* The rows that are in hand go before the rest of their chain. */
	if (hit.kind == FINGER_HIT_COPIES)
		key = nextafter(key, INFINITY);
	finger_heap_push(&hits->heap, (FingerItem){key, spot, 0});
}

/* NULL if there is none.  Valid until the heap changes. */
static inline const FingerHit *
finger_hits_top(const FingerHits *hits)
{
	return hits->heap.count > 0 ? &hits->pool[hits->heap.items[0].value] : NULL;
}

static inline FingerHit
finger_hits_pop(FingerHits *hits)
{
	uint32 spot = finger_heap_pop(&hits->heap).value;
	FingerHit hit = hits->pool[spot];

	hits->pool[spot].finder = hits->first_free;
	hits->first_free = spot;
	return hit;
}

static inline void
finger_hits_free(FingerHits *hits)
{
	if (hits->pool)
	{
		pfree(hits->pool);
		pfree(hits->heap.items);
	}
	*hits = (FingerHits){0};
}

#endif /* FINGER_HIT_H */
