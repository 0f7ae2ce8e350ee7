/*
 * state.h
 *	  The state of the scan node, and what its parts do to a row.
 */
#ifndef FINGER_STATE_H
#define FINGER_STATE_H

#include "executor/executor.h"

#include "access/scan.h"
#include "scan/toast.h"
#include "exec/private.h"

/* The quals that come before the distance is computed, and the others. */
typedef enum FingerFilterPart
{
	FINGER_FILTER_EARLY,
	FINGER_FILTER_LATE,
} FingerFilterPart;

#define FINGER_FILTER_PARTS 2

/* Over all loops. */
typedef struct FingerNodeTotals
{
	FingerCounts index;
	int64 searches;
	int64 rejected;
	int64 switches;
	int64 exact_rows; /* that the exact plan has measured */
} FingerNodeTotals;

typedef struct FingerNodeState
{
	CustomScanState css;
	int flags;
	bool withholds; /* its counts, from EXPLAIN and the statistics */

	Relation index;
	IndexScanDesc scan; /* NULL until it is needed */
	ScanKey keys;
	int nkeys;
	ScanKey order;
	IndexRuntimeKeyInfo *runtime_keys;
	int nruntime_keys;
	ExprContext *runtime_context; /* for what is evaluated once in a loop */
	List *limits;

	ExprState *filters[FINGER_FILTER_PARTS];
	ExprState *value; /* the indexed one */
	FingerToastReader toast;
	ParamExecData *distance;
	bool filter_reads_distance;
	bool output_reads_distance;
	struct FingerThresholds *thresholds; /* NULL if no qual is on the distance */
	struct FingerExact *exact;           /* NULL without children */

	/* Of the present loop. */
	bool ready;   /* the keys have been evaluated */
	bool started; /* the index has been asked */
	int64 wanted;
	int64 passed_early;
	int64 measured;

	FingerNodeTotals totals;
} FingerNodeState;

static inline void *
finger_plan_expr(const FingerNodeState *node, FingerPlanExpr item)
{
	return list_nth(((CustomScan *) node->css.ss.ps.plan)->custom_exprs, item);
}

static inline void *
finger_plan_private(const FingerNodeState *node, FingerPlanPrivate item)
{
	return list_nth(((CustomScan *) node->css.ss.ps.plan)->custom_private, item);
}

/* The index's counts so far, those of the present loop included. */
extern FingerCounts finger_node_counts(const FingerNodeState *node);

/* Apply the quals that come before the distance to a row, which becomes the current one. */
extern bool finger_row_passes_early(FingerNodeState *node, TupleTableSlot *row);

/*
 * Apply the other quals.  If the row passes, and "measure" is set or the query
 * reads the distance, the hit gets its exact rank.
 */
extern bool finger_row_passes_late(FingerNodeState *node, FingerHit *hit, bool measure);

/* Compute the current row's distance. */
extern void finger_row_measure(FingerNodeState *node, FingerHit *hit);

static inline void
finger_row_set_current(FingerNodeState *node, TupleTableSlot *row)
{
	ResetExprContext(node->css.ss.ps.ps_ExprContext);
	node->css.ss.ps.ps_ExprContext->ecxt_scantuple = row;
}

/* Make a rank what the node's expressions take for the distance. */
static inline void
finger_row_set_rank(FingerNodeState *node, double rank)
{
	node->distance->isnull = rank == FINGER_RANK_NULL;
	node->distance->value = Float8GetDatum(finger_rank_distance(rank));
}

#endif /* FINGER_STATE_H */
