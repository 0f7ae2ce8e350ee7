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
 * A scan compares ranks, which are distances but for the three that sort last.
 * No distance between vectors of floats comes near these.
 */
#define FINGER_RANK_INFINITY (DBL_MAX / 2)
#define FINGER_RANK_NAN DBL_MAX
#define FINGER_RANK_NULL INFINITY

#define FINGER_ANY_RANK ((FingerInterval){-INFINITY, FINGER_RANK_NULL})

static inline double
finger_rank(double distance, bool isnull)
{
	if (isnull)
		return FINGER_RANK_NULL;
	return isnan(distance) ? FINGER_RANK_NAN : Min(distance, FINGER_RANK_INFINITY);
}

/* For any rank but that of NULL. */
static inline double
finger_rank_distance(double rank)
{
	if (rank < FINGER_RANK_INFINITY)
		return rank;
	return rank == FINGER_RANK_INFINITY ? INFINITY : NAN;
}

typedef enum FingerHitKind
{
	FINGER_HIT_ROW,
	FINGER_HIT_FIRST_ROW, /* of its node */
	FINGER_HIT_COPIES,    /* no row yet, but what is left of a node's chain */
	FINGER_HIT_GRAPH,     /* no row yet, but a graph that has a node this near */
} FingerHitKind;

typedef struct FingerHit
{
	FingerInterval rank; /* certain to hold that of the operator's value */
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
	uint32 finder; /* the scan's that found it; in a free place of a heap, the next free one */
	uint8 kind;
} FingerHit;

static inline bool
finger_hit_is_exact(const FingerHit *hit)
{
	return hit->rank.low == hit->rank.high;
}

static inline void
finger_hit_set_rank(FingerHit *hit, double rank)
{
	hit->rank = (FingerInterval){rank, rank};
}

/* Hits by their lower bounds.  All zeros is an empty heap. */
typedef struct FingerHits
{
	FingerHeap heap; /* of positions in "places" */
	FingerHit *places;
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
	uint32 place = hits->first_free;
	double key = hit.rank.low;

	if (hits->used > hits->heap.count)
		hits->first_free = hits->places[place].finder;
	else
	{
		if (unlikely(hits->used == hits->capacity))
			hits->places = finger_grow(hits->places, &hits->capacity, sizeof(FingerHit));
		place = hits->used++;
	}
	hits->places[place] = hit;

	/* The rows that are in hand go before the rest of their chain. */
	if (hit.kind == FINGER_HIT_COPIES)
		key = nextafter(key, INFINITY);
	finger_heap_push(&hits->heap, (FingerItem){key, place, 0});
}

/* NULL if there is none.  Valid until the heap changes. */
static inline const FingerHit *
finger_hits_top(const FingerHits *hits)
{
	return hits->heap.count > 0 ? &hits->places[hits->heap.items[0].value] : NULL;
}

static inline FingerHit
finger_hits_pop(FingerHits *hits)
{
	uint32 place = finger_heap_pop(&hits->heap).value;
	FingerHit hit = hits->places[place];

	hits->places[place].finder = hits->first_free;
	hits->first_free = place;
	return hit;
}

static inline void
finger_hits_free(FingerHits *hits)
{
	if (hits->places)
	{
		pfree(hits->places);
		pfree(hits->heap.items);
	}
	*hits = (FingerHits){0};
}

#endif /* FINGER_HIT_H */
