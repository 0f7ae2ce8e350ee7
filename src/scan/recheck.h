/*
 * recheck.h
 *	  The judge of a scan that no plan node guides.
 */
#ifndef FINGER_RECHECK_H
#define FINGER_RECHECK_H

#include "access/genam.h"
#include "executor/tuptable.h"

#include "scan/request.h"

typedef struct FingerRecheck
{
	IndexScanDesc scan;
	MemoryContext context; /* lasts as long as the scan */

	/* Made at the first recheck. */
	TupleTableSlot *slot;
	struct ExprContext *econtext;
	struct ExprState *expression; /* NULL if the vector is a column */
} FingerRecheck;

/* Passes every row, and fetches one from the table only to compute the operator. */
extern FingerJudge finger_recheck_judge(FingerRecheck *recheck);

extern void finger_recheck_end(FingerRecheck *recheck);

/* Fetch the version of an index's row that a scan's snapshot sees, if there is one.  Sets "dead".
 */
extern bool finger_fetch_row(IndexScanDesc scan, FingerHit *hit, TupleTableSlot *slot);

#endif /* FINGER_RECHECK_H */
