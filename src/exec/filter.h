/*
 * filter.h
 *	  What the scan node does to a row of the table.
 */
#ifndef FINGER_FILTER_H
#define FINGER_FILTER_H

#include "exec/state.h"

/* Apply the quals that come before the distance to a row, which becomes the current one. */
extern bool finger_row_passes_early(FingerExecState *state, TupleTableSlot *row);

/*
 * Apply the other quals.  If the row passes, and "measure" is set or the query
 * reads the distance, the hit gets its exact sortkey.
 */
extern bool finger_row_passes_late(FingerExecState *state, FingerHit *hit, bool measure);

/* Compute the current row's distance. */
extern void finger_row_measure(FingerExecState *state, FingerHit *hit);

static inline void
finger_row_set_current(FingerExecState *state, TupleTableSlot *row)
{
	ResetExprContext(state->css.ss.ps.ps_ExprContext);
	state->css.ss.ps.ps_ExprContext->ecxt_scantuple = row;
}

/* Make a sortkey what the node's expressions take for the distance. */
static inline void
finger_row_set_sortkey(FingerExecState *state, double sortkey)
{
	state->distance->isnull = sortkey == FINGER_SORTKEY_NULL;
	state->distance->value = Float8GetDatum(finger_sortkey_distance(sortkey));
}

#endif /* FINGER_FILTER_H */
