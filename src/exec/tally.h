/*
 * tally.h
 *	  Counting the entries that an index scan would return, fetching few of their rows.
 */
#ifndef FINGER_TALLY_H
#define FINGER_TALLY_H

#include "nodes/execnodes.h"

/* All zeros before it begins. */
typedef struct FingerTally
{
	IndexScanDesc scan;
	int64 entries; /* some dead ones too, so no fewer than the rows */
	bool complete;
	ItemPointerData *tids; /* of the first entries, as memory allows */
	size_t ntids;
	size_t capacity;
} FingerTally;

/* Evaluate the keys of a plan that has not begun to return rows. */
extern void finger_tally_begin(FingerTally *tally, IndexScanState *plan);

/* Count one more entry, or find that there is none. */
extern void finger_tally_step(FingerTally *tally, IndexScanState *plan);

extern void finger_tally_end(FingerTally *tally);

#endif /* FINGER_TALLY_H */
