/*
 * state.c
 *	  The state of the scan node.
 */
#include "postgres.h"

#include "common/int.h"
#include "storage/bufmgr.h"

#include "exec/state.h"

/* The Limit node has refused negative values by now. */
int64
finger_wanted_rows(List *limits, ExprContext *context)
{
	int64 rows = 0;
	ListCell *cell;

	foreach(cell, limits)
	{
		bool isnull;
		Datum value = ExecEvalExprSwitchContext(lfirst(cell), context, &isnull);

		if (isnull ? foreach_current_index(cell) == 0
				   : pg_add_s64_overflow(rows, Max(DatumGetInt64(value), 0), &rows))
			return FINGER_ALL_ROWS;
	}
	return Max(rows, 1);
}

double
finger_exec_table_rows(const FingerExecState *state)
{
	return RelationGetNumberOfBlocks(state->css.ss.ss_currentRelation) *
		   finger_plan_estimate(state, FINGER_ESTIMATE_DENSITY);
}

FingerCounts
finger_exec_counts(const FingerExecState *state)
{
	FingerCounts sum = state->totals.index;
	const FingerCounts *loop;

	if (!state->started)
		return sum;
	loop = finger_scan_counts(state->scan);
	sum.node_reads += loop->node_reads;
	sum.distances += loop->distances;
	sum.estimates += loop->estimates;
	sum.swept_nodes += loop->swept_nodes;
	sum.rechecks += loop->rechecks;
	sum.rows_skipped += loop->rows_skipped;
	return sum;
}
