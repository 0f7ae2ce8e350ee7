/*
 * state.c
 *	  The state of the scan node.
 */
#include "postgres.h"

#include "common/int.h"

#include "exec/state.h"

/* Beyond this many rows, all that an OFFSET skips are chosen together. */
#define MOST_PAGED_ROWS 8000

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

int64
finger_page_size(List *limits, ExprContext *context, int64 wanted)
{
	bool isnull;
	int64 count;

	if (wanted > MOST_PAGED_ROWS)
		return wanted;
	count = DatumGetInt64(ExecEvalExprSwitchContext(linitial(limits), context, &isnull));
	return count > 1 && wanted % count == 0 ? count : wanted;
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
