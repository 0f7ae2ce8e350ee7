/*
 * idset.h
 *	  A set of slots for VACUUM, as a bit for each id.
 *
 * The sets that exist at one time share a quarter of VACUUM's memory.  The part of a set
 * that does not fit lies in a temporary file.
 */
#ifndef FINGER_IDSET_H
#define FINGER_IDSET_H

#include "storage/layout.h"
#include "storage/array.h"

/* How many may exist at one time. */
#define FINGER_ID_SETS 4

/* It can hold the ids that the index had when the set was made.  Others are never members. */
typedef struct FingerIdSet
{
	uint64 limit;
	FingerArray runs;
} FingerIdSet;

extern void finger_id_set_begin(FingerIdSet *set, const FingerLayout *layout, BlockNumber blocks);
extern void finger_id_set_end(FingerIdSet *set);

extern void finger_id_set_add(FingerIdSet *set, FingerId id);
extern void finger_id_set_remove(FingerIdSet *set, FingerId id);
extern bool finger_id_set_has(FingerIdSet *set, FingerId id);

/* Advance *id to the least member from there on.  Returns false if there is none. */
extern bool finger_id_set_next(FingerIdSet *set, uint64 *id);

#endif /* FINGER_IDSET_H */
