/*
 * state.c
 *	  The state of the scan node, and what its parts do to a row.
 */
#include "postgres.h"

#include "exec/state.h"
#include "exec/threshold.h"

FingerCounts
finger_node_counts(const FingerNodeState *node)
{
	FingerCounts sum = node->totals.index;
	const FingerCounts *loop;

	if (!node->started)
		return sum;
	loop = finger_scan_counts(node->scan);
	sum.node_reads += loop->node_reads;
	sum.distances += loop->distances;
	sum.estimates += loop->estimates;
	sum.swept_nodes += loop->swept_nodes;
	sum.rechecks += loop->rechecks;
	sum.rows_skipped += loop->rows_skipped;
	return sum;
}

static bool
passes(FingerNodeState *node, FingerFilterPart part, FingerInterval rank)
{
	bool passed = ExecQual(node->filters[part], node->css.ss.ps.ps_ExprContext);

	if (node->thresholds)
		finger_thresholds_learn(node->thresholds, part, rank, passed);
	if (passed || node->withholds)
		return passed;
	InstrCountFiltered1(node, 1);
	node->totals.rejected++;
	return false;
}

bool
finger_row_passes_early(FingerNodeState *node, TupleTableSlot *row)
{
	finger_row_set_current(node, row);
	return passes(node, FINGER_FILTER_EARLY, FINGER_ANY_RANK);
}

bool
finger_row_passes_late(FingerNodeState *node, FingerHit *hit, bool measure)
{
	if (node->filter_reads_distance)
		finger_row_measure(node, hit);
	if (!passes(node, FINGER_FILTER_LATE, hit->rank))
		return false;
	if (!node->filter_reads_distance && (measure || node->output_reads_distance))
		finger_row_measure(node, hit);
	return true;
}

void
finger_row_measure(FingerNodeState *node, FingerHit *hit)
{
	ExprContext *context = node->css.ss.ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	ScanKey order = node->order;
	double rank = FINGER_RANK_NULL;
	bool isnull;
	Datum value = ExecEvalExpr(node->value, context, &isnull);

	if (!isnull && !(order->sk_flags & SK_ISNULL))
		rank = finger_rank(DatumGetFloat8(FunctionCall2Coll(&order->sk_func, order->sk_collation,
															finger_toast_fetch(&node->toast, value),
															order->sk_argument)),
						   false);
	MemoryContextSwitchTo(caller);

	node->measured++;
	finger_hit_set_rank(hit, rank);
	finger_row_set_rank(node, rank);
}
