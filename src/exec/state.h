/*
 * state.h
 *	  The state of the scan node.
 */
#ifndef FINGER_STATE_H
#define FINGER_STATE_H

#include "executor/executor.h"

#include "access/scan.h"
#include "scan/toast.h"
#include "exec/lead.h"
#include "exec/private.h"

/* The quals that come before the distance is computed, and the others. */
typedef enum FingerFilterPart
{
	FINGER_FILTER_EARLY,
	FINGER_FILTER_LATE,
} FingerFilterPart;

#define FINGER_FILTER_PARTS 2

/* Over all loops. */
typedef struct FingerExecTotals
{
	FingerCounts index;
	int64 searches;
	int64 rejected;
	int64 switches;
	int64 exact_rows; /* that the exact plan has measured */
} FingerExecTotals;

typedef struct FingerExecState
{
	CustomScanState css;
	int planned_flags;
	bool withholds;   /* its counts, from EXPLAIN and the statistics */
	FingerLead *lead; /* NULL unless a limit node is above */

	Relation index;
	IndexScanDesc scan; /* NULL until it is needed */
	ScanKey keys;
	int nkeys;
	ScanKey order;
	IndexRuntimeKeyInfo *runtime_keys;
	int nruntime_keys;
	ExprContext *runtime_context; /* for what is evaluated once in a loop */
	List *confinements;
	List *joins; /* the children that list keys */
	List *limits;
	const int64 *horizon; /* if not NULL, a pages node's count of rows, in place of the limits */
	List *subplans;       /* with their marks; see exec/subplans.h */
	List *marks;

	ExprState *filters[FINGER_FILTER_PARTS];
	struct FingerTest *lists; /* if not NULL, in place of the early filter */
	ExprState *value;         /* the indexed one */
	FingerToastReader toast;
	ParamExecData *distance;
	bool filter_reads_distance;
	bool output_reads_distance;
	struct FingerThresholds *thresholds; /* NULL if no qual is on the distance */
	struct FingerExact *exact;           /* NULL without children */

	/* Of the present loop. */
	int flags;
	bool ready;    /* the keys have been evaluated */
	bool started;  /* the index has been asked */
	bool in_lists; /* for the rows that the lead puts first */
	bool has_given;
	bool may_switch;
	int64 wanted;
	int64 passed_early;
	int64 measured;

	FingerExecTotals totals;
} FingerExecState;

static inline void *
finger_plan_expr(const FingerExecState *state, FingerPlanExpr item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_exprs, item);
}

static inline void *
finger_plan_private(const FingerExecState *state, FingerPlanPrivate item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_private, item);
}

static inline double
finger_plan_estimate(const FingerExecState *state, FingerPlanEstimate item)
{
	return floatVal(list_nth(finger_plan_private(state, FINGER_PRIVATE_ESTIMATES), item));
}

/* Does a limit node say how many rows are wanted in this loop? */
static inline bool
finger_exec_is_led(const FingerExecState *state)
{
	return state->lead && state->lead->rows != FINGER_ALL_ROWS;
}

/* The sum of a list of limits, as in FINGER_EXPR_LIMITS, and at least 1. */
extern int64 finger_wanted_rows(List *limits, ExprContext *context);

/* Going by the table's present size. */
extern double finger_exec_table_rows(const FingerExecState *state);

/* The index's counts so far, those of the present loop included. */
extern FingerCounts finger_exec_counts(const FingerExecState *state);

#endif /* FINGER_STATE_H */
