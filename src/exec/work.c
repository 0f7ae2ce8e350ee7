/*
 * work.c
 *	  What the plans that a node chooses between have cost.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "exec/work.h"

/* The miss rate starts as if this many pages had been found in shared buffers. */
#define PRIOR_HITS 16

FingerPages
finger_pages_since(FingerPages start)
{
	int64 missed = pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read;
	int64 hit = pgBufferUsage.shared_blks_hit + pgBufferUsage.local_blks_hit;

	return (FingerPages){(double) (hit + missed) - start.touched, (double) missed - start.missed};
}

double
finger_miss_rate(FingerPages pages)
{
	return pages.missed / (pages.touched + PRIOR_HITS);
}

static bool
meter_node(PlanState *node, void *nodes)
{
	if (!node->instrument)
		node->instrument = finger_row_counter(node->async_capable);
	*(List **) nodes = list_append_unique_ptr(*(List **) nodes, node);

	/* The leader and its workers must agree on whether they count. */
	if (IsA(node, GatherState) || IsA(node, GatherMergeState))
		return false;
	return planstate_tree_walker(node, meter_node, nodes);
}

List *
finger_meter_plan(List *nodes, PlanState *plan)
{
	meter_node(plan, &nodes);
	return nodes;
}

double
finger_metered_rows(List *nodes)
{
	double rows = 0;
	ListCell *cell;

	foreach(cell, nodes)
	{
		const PlanState *node = lfirst(cell);

		rows += node->instrument->ntuples + node->instrument->tuplecount +
				node->instrument->nfiltered1 + node->instrument->nfiltered2;
	}
	return rows;
}
