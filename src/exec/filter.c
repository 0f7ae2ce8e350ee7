/*
 * filter.c
 *	  What the scan node does to a row of the table.
 */
#include "postgres.h"

#include "executor/instrument.h"

#include "exec/filter.h"
#include "exec/lists.h"
#include "exec/threshold.h"

static bool
passes(FingerExecState *state, FingerFilterPart part, FingerInterval sortkey)
{
	ExprContext *context = state->css.ss.ps.ps_ExprContext;
	bool passed = part == FINGER_FILTER_EARLY && state->lists
					  ? finger_test_passes(state->lists, context)
					  : ExecQual(state->filters[part], context);

	if (state->thresholds)
		finger_thresholds_learn(state->thresholds, part, sortkey, passed);
	if (passed || state->withholds)
		return passed;
	InstrCountFiltered1(state, 1);
	state->totals.rejected++;
	return false;
}

bool
finger_row_passes_early(FingerExecState *state, TupleTableSlot *row)
{
	finger_row_set_current(state, row);
	return passes(state, FINGER_FILTER_EARLY, FINGER_ANY_SORTKEY);
}

bool
finger_row_passes_late(FingerExecState *state, FingerHit *hit, bool measure)
{
	if (state->filter_reads_distance)
		finger_row_measure(state, hit);
	if (!passes(state, FINGER_FILTER_LATE, hit->sortkey))
		return false;
	if (!state->filter_reads_distance && (measure || state->output_reads_distance))
		finger_row_measure(state, hit);
	return true;
}

void
finger_row_measure(FingerExecState *state, FingerHit *hit)
{
	ExprContext *context = state->css.ss.ps.ps_ExprContext;
	ScanKey order = state->order;
	double sortkey = FINGER_SORTKEY_NULL;
	MemoryContext caller;
	bool isnull;
	Datum value;

	/*
	 * For bits and whole bytes the index has the operator's own value, but for the sign of
	 * a zero; see model/bound.h.
	 */
	if (finger_hit_is_exact(hit) && hit->sortkey.low < FINGER_SORTKEY_INFINITY &&
		hit->sortkey.low != 0)
	{
		finger_row_set_sortkey(state, hit->sortkey.low);
		return;
	}
	caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	value = ExecEvalExpr(state->value, context, &isnull);
	if (!isnull && !(order->sk_flags & SK_ISNULL))
		sortkey = finger_sortkey(DatumGetFloat8(FunctionCall2Coll(
									 &order->sk_func, order->sk_collation,
									 finger_toast_fetch(&state->toast, value), order->sk_argument)),
								 false);
	MemoryContextSwitchTo(caller);

	state->measured++;
	finger_hit_set_sortkey(hit, sortkey);
	finger_row_set_sortkey(state, sortkey);
}
