/*
 * order.h
 *	  The rows that pass, in the order of the operator's own value.
 */
#ifndef FINGER_ORDER_H
#define FINGER_ORDER_H

#include "scan/dead.h"
#include "scan/sorter.h"
#include "scan/source.h"

typedef struct FingerOrder
{
	FingerRequest *request;
	FingerSource source;
	FingerDead dead;
	bool started; /* the first batch has been chosen */
	bool ended;   /* the source has no more rows that are wanted */
	bool coarse;  /* intervals are wide beside the gaps between rows */
	double noise; /* by which equal distances may differ, beside a relative error */

	/* Rows that have passed: in the heap, or with exact sortkeys in a sorter if they are too many.
	 */
	FingerHits held;
	FingerSorter *spilled;
	double reach; /* the highest sortkey that any of them can have */

	/* The batch: rows up to this sortkey may go out. */
	int64 lacking;
	double limit;

	double floor; /* a row with a lower sortkey is late */
} FingerOrder;

/* The current memory context is used from here on, and must be current in each call. */
extern void finger_order_begin(FingerOrder *order, FingerRequest *request);

/*
 * The next row.  Its interval overlaps that of no other row that goes out,
 * unless both are exact.  Returns false at the end, or if the judge gave up.
 */
extern bool finger_order_next(FingerOrder *order, FingerHit *hit);

/* Closes temporary files.  The memory goes with its context. */
extern void finger_order_end(FingerOrder *order);

#endif /* FINGER_ORDER_H */
