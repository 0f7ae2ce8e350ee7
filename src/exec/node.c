/*
 * node.c
 *	  The scan node: an index scan that knows the LIMIT and the filter.
 *
 * The search stays in amgettuple.  The node tells it how many rows are wanted, and
 * judges each row that it finds.  So a row is fetched twice: to be judged, and
 * again if it goes out.  Its distance is computed once at most.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "catalog/pg_type_d.h"
#include "common/int.h"
#include "executor/nodeIndexscan.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pgstat.h"

#include "health/privacy.h"
#include "scan/recheck.h"
#include "column/value.h"
#include "compat.h"
#include "plan/clauses.h"
#include "exec/exact.h"
#include "exec/explain.h"
#include "exec/subplans.h"
#include "exec/threshold.h"

/* A postgres_fdw shard is mostly asked for about this many rows. */
#define CURSOR_ROWS 10

static bool
judge_passes(void *arg, FingerHit *hit, bool measure)
{
	FingerNodeState *node = arg;
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;
	bool visible = finger_fetch_row(node->scan, hit->tid, slot);

	if (visible)
	{
		bool early = finger_row_passes_early(node, slot);

		node->passed_early += early;
		if (early && finger_row_passes_late(node, hit, measure))
			return true;
	}
	if (node->withholds)
		return false;

	/* The rows that go out are counted as any index's are. */
	if (visible)
		pgstat_count_heap_fetch(node->index);
	pgstat_count_index_tuples(node->index, 1);
	return false;
}

static bool
judge_measure(void *arg, FingerHit *hit)
{
	FingerNodeState *node = arg;
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;

	if (!finger_fetch_row(node->scan, hit->tid, slot))
		return false;
	finger_row_set_current(node, slot);
	finger_row_measure(node, hit);
	return true;
}

static bool
judge_admits(void *arg, FingerInterval rank)
{
	return finger_thresholds_admit(((FingerNodeState *) arg)->thresholds, rank);
}

static bool
judge_gives_up(void *arg, const FingerCounts *counts, double reads, double sweep)
{
	return finger_exact_is_cheaper(((FingerNodeState *) arg)->exact, counts, reads, sweep);
}

static void
evaluate_keys(FingerNodeState *node)
{
	List *marks;

	if (node->ready)
		return;
	ResetExprContext(node->runtime_context);
	marks = finger_subplans_borrow(&node->css.ss.ps);
	ExecIndexEvalRuntimeKeys(node->runtime_context, node->runtime_keys, node->nruntime_keys);
	finger_subplans_return(&node->css.ss.ps, marks);
	if (node->thresholds)
		finger_thresholds_reset(node->thresholds);
	node->ready = true;
}

/* The Limit node has refused negative values by now. */
static int64
wanted_rows(FingerNodeState *node)
{
	int64 rows = 0;
	ListCell *cell;

	if (node->flags & FINGER_PLAN_ALL)
		return FINGER_ALL_ROWS;
	if (node->limits == NIL)
		return CURSOR_ROWS;
	foreach(cell, node->limits)
	{
		bool isnull;
		Datum value = ExecEvalExprSwitchContext(lfirst(cell), node->runtime_context, &isnull);

		if (isnull ? foreach_current_index(cell) == 0
				   : pg_add_s64_overflow(rows, Max(DatumGetInt64(value), 0), &rows))
			return FINGER_ALL_ROWS;
	}
	return Max(rows, 1);
}

static void
start_loop(FingerNodeState *node)
{
	ScanState *ss = &node->css.ss;
	FingerGuide guide = {
		.judge = {node, judge_passes, judge_measure, node->thresholds ? judge_admits : NULL,
				  node->exact ? judge_gives_up : NULL},
		.guarded = (node->flags & FINGER_PLAN_GUARDED) != 0,
	};

	evaluate_keys(node);
	node->wanted = wanted_rows(node);
	guide.demand = (FingerDemand){node->wanted, (node->flags & FINGER_PLAN_FIRM) != 0,
								  (node->flags & FINGER_PLAN_LATE) != 0};
	if (!node->scan)
		node->scan = finger_begin_index_scan(ss->ss_currentRelation, node->index,
											 ss->ps.state->es_snapshot, node->nkeys, 1);
	finger_scan_guide(node->scan, &guide);
	index_rescan(node->scan, node->keys, node->nkeys, node->order, 1);
	node->started = true;
	node->totals.searches++;
}

static TupleTableSlot *
next_row(ScanState *ss)
{
	FingerNodeState *node = (FingerNodeState *) ss;
	TupleTableSlot *slot = ss->ss_ScanTupleSlot;

	if (!node->started)
		start_loop(node);
	if (!finger_exact_is_chosen(node->exact) &&
		index_getnext_slot(node->scan, ForwardScanDirection, slot))
	{
		node->distance->value = node->scan->xs_orderbyvals[0];
		node->distance->isnull = node->scan->xs_orderbynulls[0];
		return slot;
	}
	if (finger_exact_is_chosen(node->exact) && finger_exact_next(node->exact))
		return slot;
	return ExecClearTuple(slot);
}

/* For EvalPlanQual, which hands us a row that we have not judged. */
static bool
recheck_row(ScanState *ss, TupleTableSlot *slot)
{
	FingerNodeState *node = (FingerNodeState *) ss;
	FingerHit hit = {.rank = FINGER_ANY_RANK};

	evaluate_keys(node);
	return finger_row_passes_early(node, slot) && finger_row_passes_late(node, &hit, true);
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	return ExecScan(&css->ss, next_row, recheck_row);
}

/* A copy of a clause with an index column on its left, as ExecIndexBuildScanKeys wants it. */
static Node *
on_index_column(Node *clause, int column)
{
	Node *copy = copyObject(clause);
	Node **operand;

	if (IsA(copy, NullTest))
		operand = (Node **) &((NullTest *) copy)->arg;
	else if (IsA(copy, ScalarArrayOpExpr))
		operand = (Node **) &linitial(((ScalarArrayOpExpr *) copy)->args);
	else
		operand = (Node **) &linitial(castNode(OpExpr, copy)->args);
	*operand = (Node *) makeVar(INDEX_VAR, (AttrNumber) (column + 1), exprType(*operand), -1,
								InvalidOid, 0);
	return copy;
}

static void
build_scan_keys(FingerNodeState *node)
{
	PlanState *ps = &node->css.ss.ps;
	Node *distance = finger_plan_expr(node, FINGER_EXPR_DISTANCE);
	List *quals = NIL;
	ListCell *condition;
	ListCell *column;
	int norders;

	forboth(condition, (List *) finger_plan_expr(node, FINGER_EXPR_CONDITIONS), column,
			(List *) finger_plan_private(node, FINGER_PRIVATE_COLUMNS))
		quals = lappend(quals, on_index_column(lfirst(condition), lfirst_int(column)));
	ExecIndexBuildScanKeys(ps, node->index, quals, false, &node->keys, &node->nkeys,
						   &node->runtime_keys, &node->nruntime_keys, NULL, NULL);
	ExecIndexBuildScanKeys(
		ps, node->index, list_make1(on_index_column(distance, finger_key_columns(node->index))),
		true, &node->order, &norders, &node->runtime_keys, &node->nruntime_keys, NULL, NULL);
}

/*
 * The executor has compiled our expressions for a virtual slot, which has no
 * system columns, and has checked the right to call their functions.  Compile them
 * again for the table's own slot, and to take the distance from a parameter.
 */
static void
compile_expressions(FingerNodeState *node)
{
	ScanState *ss = &node->css.ss;
	PlanState *ps = &ss->ps;
	const OpExpr *distance = finger_plan_expr(node, FINGER_EXPR_DISTANCE);
	int early = intVal(finger_plan_private(node, FINGER_PRIVATE_EARLY));
	TupleDesc descriptor = RelationGetDescr(ss->ss_currentRelation);
	Param *param = makeNode(Param);
	Node *output;
	Node *late;

	param->paramkind = PARAM_EXEC;
	param->paramid = intVal(finger_plan_private(node, FINGER_PRIVATE_PARAM));
	param->paramtype = FLOAT8OID;
	param->paramtypmod = -1;
	node->distance = &ps->state->es_param_exec_vals[param->paramid];
	late = finger_replace_distance((Node *) list_copy_tail(ps->plan->qual, early), distance,
								   (Node *) param, &node->filter_reads_distance);
	output = finger_replace_distance((Node *) ps->plan->targetlist, distance, (Node *) param,
									 &node->output_reads_distance);
	node->output_reads_distance &= !(node->flags & FINGER_PLAN_UNREAD);

	ps->qual = NULL;
	ps->subPlan = NIL;
	ExecInitScanTupleSlot(ps->state, ss, descriptor, table_slot_callbacks(ss->ss_currentRelation));
	ps->ps_ProjInfo = ExecBuildProjectionInfo((List *) output, ps->ps_ExprContext,
											  ps->ps_ResultTupleSlot, ps, descriptor);
	node->filters[FINGER_FILTER_EARLY] =
		ExecInitQual(list_truncate(list_copy(ps->plan->qual), early), ps);
	node->filters[FINGER_FILTER_LATE] = ExecInitQual((List *) late, ps);
	node->value = ExecInitExpr(linitial(distance->args), ps);
	node->limits = ExecInitExprList(finger_plan_expr(node, FINGER_EXPR_LIMITS), ps);
}

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	FingerNodeState *node = (FingerNodeState *) css;
	Index relid = ((Scan *) css->ss.ps.plan)->scanrelid;

	node->flags = intVal(finger_plan_private(node, FINGER_PRIVATE_FLAGS));
	node->withholds = node->flags & FINGER_PLAN_GUARDED ||
					  (estate->es_instrument &&
					   !finger_may_see_counts(RelationGetRelid(css->ss.ss_currentRelation)));
	compile_expressions(node);
	node->exact = finger_exact_begin(node, eflags);
	if (eflags & EXEC_FLAG_EXPLAIN_ONLY)
		return;

	node->index = index_open(linitial_oid(finger_plan_private(node, FINGER_PRIVATE_INDEX)),
							 exec_rt_fetch(relid, estate)->rellockmode);
	node->toast = (FingerToastReader){css->ss.ss_currentRelation, CurrentMemoryContext};
	node->runtime_context = CreateExprContext(estate);
	build_scan_keys(node);
	node->thresholds = finger_thresholds_compile(node);
}

static void
rescan_node(CustomScanState *css)
{
	FingerNodeState *node = (FingerNodeState *) css;

	node->totals.index = finger_node_counts(node);
	node->ready = node->started = false;
	node->passed_early = node->measured = 0;
	if (node->exact)
		finger_exact_rescan(node->exact);
	ExecScanReScan(&css->ss);
}

static void
end_node(CustomScanState *css)
{
	FingerNodeState *node = (FingerNodeState *) css;

	if (node->exact)
		finger_exact_end(node->exact);
	finger_toast_end(&node->toast);
	if (node->scan)
		index_endscan(node->scan);
	if (node->index)
		index_close(node->index, NoLock);
}

static const CustomExecMethods exec_methods = {
	.CustomName = FINGER_NODE_NAME,
	.BeginCustomScan = begin_node,
	.ExecCustomScan = exec_node,
	.EndCustomScan = end_node,
	.ReScanCustomScan = rescan_node,
	.ExplainCustomScan = finger_explain_node,
};

static Node *
create_state(CustomScan *plan)
{
	FingerNodeState *node = palloc0(sizeof(FingerNodeState));

	NodeSetTag(node, T_CustomScanState);
	node->css.methods = &exec_methods;
	return (Node *) node;
}

const CustomScanMethods finger_plan_methods = {
	.CustomName = FINGER_NODE_NAME,
	.CreateCustomScanState = create_state,
};
