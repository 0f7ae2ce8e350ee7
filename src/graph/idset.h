/*
 * idset.h
 *	  A set of slots, as a bit for each id.
 */
#ifndef FINGER_IDSET_H
#define FINGER_IDSET_H

#include "storage/layout.h"

/* A bit for each id of the index as it was at some time. */
typedef struct FingerIdSet
{
	uint64 limit;
	uint8 *bits;
} FingerIdSet;

static inline void
finger_id_set_init(FingerIdSet *set, const FingerLayout *layout, BlockNumber blocks)
{
	set->limit = (uint64) blocks << layout->id_shift;
	set->bits = palloc_extended(set->limit / 8 + 1, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
}

static inline void
finger_id_set_add(FingerIdSet *set, FingerId id)
{
	if (id < set->limit)
		set->bits[id / 8] |= 1 << id % 8;
}

static inline bool
finger_id_set_has(const FingerIdSet *set, FingerId id)
{
	return id < set->limit && (set->bits[id / 8] >> id % 8 & 1) != 0;
}

static inline void
finger_id_set_remove(FingerIdSet *set, FingerId id)
{
	set->bits[id / 8] &= ~(1 << id % 8);
}

/* Advance *id to the least member from there on.  Returns false if there is none. */
static inline bool
finger_id_set_next(const FingerIdSet *set, uint64 *id)
{
	while (*id < set->limit && !finger_id_set_has(set, (FingerId) *id))
		*id += set->bits[*id / 8] == 0 ? 8 - *id % 8 : 1;
	return *id < set->limit;
}

#endif /* FINGER_IDSET_H */
