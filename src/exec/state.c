/*
 * state.c
 *	  The state of the scan node.
 */
#include "postgres.h"

#include "exec/state.h"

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
