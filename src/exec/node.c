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
#include "executor/nodeIndexscan.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"

#include "health/privacy.h"
#include "scan/recheck.h"
#include "column/value.h"
#include "compat.h"
#include "exec/expression.h"
#include "exec/exact.h"
#include "exec/explain.h"
#include "exec/filter.h"
#include "exec/keys.h"
#include "exec/lists.h"
#include "exec/subplans.h"
#include "exec/threshold.h"

/* A postgres_fdw shard is mostly asked for about this many rows. */
#define CURSOR_ROWS 10

/* A threshold may let few rows pass, so the search looks for this many at first. */
#define THRESHOLD_ROWS 10

static bool
judge_passes(void *arg, FingerHit *hit, bool measure)
{
	FingerExecState *state = arg;
	TupleTableSlot *slot = state->css.ss.ss_ScanTupleSlot;
	bool visible = finger_fetch_row(state->scan, hit, slot);

	if (visible)
	{
		bool early = finger_row_passes_early(state, slot);

		state->passed_early += early;
		if (early && finger_row_passes_late(state, hit, measure))
			return true;
	}
	if (state->withholds)
		return false;

	/* The rows that go out are counted as any index's are. */
	if (visible)
		pgstat_count_heap_fetch(state->index);
	pgstat_count_index_tuples(state->index, 1);
	return false;
}

static bool
judge_measure(void *arg, FingerHit *hit)
{
	FingerExecState *state = arg;
	TupleTableSlot *slot = state->css.ss.ss_ScanTupleSlot;

	if (!finger_fetch_row(state->scan, hit, slot))
		return false;
	finger_row_set_current(state, slot);
	finger_row_measure(state, hit);
	return true;
}

/* The rows that a lead puts first have a pass of their own. */
static bool
judge_admits(void *arg, FingerInterval sortkey)
{
	FingerExecState *state = arg;

	if (finger_exec_is_led(state) &&
		finger_lead_puts_first(state->lead, sortkey.low) != state->in_lists)
		return false;
	return !state->thresholds || finger_thresholds_admit(state->thresholds, sortkey);
}

static bool
judge_gives_up(void *arg, const FingerCounts *counts, double reads, double sweep)
{
	FingerExecState *state = arg;

	if (finger_exec_is_led(state) && !state->lead->goes_on(state->lead->arg, reads, sweep))
		return true;
	return state->may_switch && finger_exact_is_cheaper(state->exact, counts, reads, sweep);
}

static Bitmapset *
judge_columns(void *arg)
{
	FingerExecState *state = arg;
	const Scan *plan = (Scan *) state->css.ss.ps.plan;
	OpExpr *distance = finger_plan_expr(state, FINGER_EXPR_DISTANCE);
	Bitmapset *columns = NULL;
	bool replaced;

	pull_varattnos((Node *) plan->plan.qual, plan->scanrelid, &columns);
	pull_varattnos(
		state->output_reads_distance
			? (Node *) plan->plan.targetlist
			: finger_replace_distance((Node *) plan->plan.targetlist, distance, NULL, &replaced),
		plan->scanrelid, &columns);
	return columns;
}

static void
evaluate_keys(FingerExecState *state)
{
	List *marks;

	if (state->ready)
		return;
	ResetExprContext(state->runtime_context);
	marks = finger_subplans_borrow(&state->css.ss.ps);
	ExecIndexEvalRuntimeKeys(state->runtime_context, state->runtime_keys, state->nruntime_keys);

	/* In EvalPlanQual a table gives its one row once, and that must be to the join. */
	if (state->confinements != NIL && !state->css.ss.ps.state->es_epq_active)
		finger_confinements_evaluate(state);
	finger_subplans_return(&state->css.ss.ps, marks);
	if (state->thresholds)
		finger_thresholds_reset(state->thresholds);
	state->ready = true;
}

static void
start_pass(FingerExecState *state)
{
	ScanState *ss = &state->css.ss;
	bool led = finger_exec_is_led(state);
	bool sorts_stages = led && (state->lead->nan_first || state->lead->null_first);
	FingerGuide guide = {
		.demand = {.rows = state->wanted,
				   .firm = (state->flags & FINGER_PLAN_FIRM) != 0,
				   .late = (state->flags & FINGER_PLAN_LATE) != 0,
				   .batch = state->wanted,
				   .bound = led && !state->in_lists ? &state->lead->bound : NULL},
		.judge = {state, judge_passes, judge_measure,
				  state->thresholds || sorts_stages ? judge_admits : NULL,
				  state->exact || led ? judge_gives_up : NULL, judge_columns},
		.guarded = (state->flags & FINGER_PLAN_GUARDED) != 0,
	};

	if (state->thresholds && state->wanted != FINGER_ALL_ROWS)
		guide.demand.rows = Min(state->wanted, THRESHOLD_ROWS);
	state->may_switch = state->exact && !state->in_lists && !state->has_given;
	if (!state->scan)
		state->scan = finger_begin_index_scan(ss->ss_currentRelation, state->index,
											  ss->ps.state->es_snapshot, state->nkeys, 1);
	state->totals.index = finger_exec_counts(state);
	finger_scan_guide(state->scan, &guide);
	index_rescan(state->scan, state->keys, state->nkeys, state->order, 1);
	state->started = true;
}

static void
start_loop(FingerExecState *state)
{
	evaluate_keys(state);
	state->flags = state->planned_flags;
	state->in_lists = false;
	if (finger_exec_is_led(state))
	{
		state->flags = (state->flags & ~FINGER_PLAN_ALL) | FINGER_PLAN_LATE;
		state->wanted = state->lead->rows;
		state->in_lists = state->lead->nan_first || state->lead->null_first;
	}
	else if (state->flags & FINGER_PLAN_ALL)
		state->wanted = FINGER_ALL_ROWS;
	else if (state->horizon)
		state->wanted = *state->horizon;
	else if (state->limits == NIL)
		state->wanted = CURSOR_ROWS;
	else
		state->wanted = finger_wanted_rows(state->limits, state->runtime_context);
	start_pass(state);
	state->totals.searches++;
}

static bool
next_of_index(FingerExecState *state)
{
	while (!index_getnext_slot(state->scan, ForwardScanDirection, state->css.ss.ss_ScanTupleSlot))
	{
		if (!state->in_lists)
			return false;
		state->in_lists = false;
		start_pass(state);
	}
	state->distance->value = state->scan->xs_orderbyvals[0];
	state->distance->isnull = state->scan->xs_orderbynulls[0];

	/* The exact plan would give this row again. */
	state->has_given = true;
	state->may_switch = false;
	return true;
}

static TupleTableSlot *
next_row(ScanState *ss)
{
	FingerExecState *state = (FingerExecState *) ss;
	FingerLead *lead = finger_exec_is_led(state) ? state->lead : NULL;

	if (!state->started)
		start_loop(state);
	else if (lead && !lead->goes_on(lead->arg, 0, 0))
		return ExecClearTuple(ss->ss_ScanTupleSlot);
	if ((!finger_exact_is_chosen(state->exact) && next_of_index(state)) ||
		(finger_exact_is_chosen(state->exact) && finger_exact_next(state->exact)))
	{
		if (lead)
			lead->given++;
		return ss->ss_ScanTupleSlot;
	}
	return ExecClearTuple(ss->ss_ScanTupleSlot);
}

/* For EvalPlanQual, which hands us a row that we have not judged. */
static bool
recheck_row(ScanState *ss, TupleTableSlot *slot)
{
	FingerExecState *state = (FingerExecState *) ss;
	FingerHit hit = {.sortkey = FINGER_ANY_SORTKEY};

	evaluate_keys(state);
	return finger_row_passes_early(state, slot) && finger_row_passes_late(state, &hit, true);
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	FingerExecState *state = (FingerExecState *) css;
	TupleTableSlot *slot;

	if (state->subplans == NIL)
		return ExecScan(&css->ss, next_row, recheck_row);
	finger_subplans_swap(state->subplans, state->marks);
	slot = ExecScan(&css->ss, next_row, recheck_row);
	finger_subplans_swap(state->subplans, state->marks);
	return slot;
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
build_scan_keys(FingerExecState *state)
{
	PlanState *ps = &state->css.ss.ps;
	Node *distance = finger_plan_expr(state, FINGER_EXPR_DISTANCE);
	List *quals = NIL;
	ListCell *condition;
	ListCell *column;
	int norders;

	forboth(condition, (List *) finger_plan_expr(state, FINGER_EXPR_CONDITIONS), column,
			(List *) finger_plan_private(state, FINGER_PRIVATE_COLUMNS))
		quals = lappend(quals, on_index_column(lfirst(condition), lfirst_int(column)));

	/* These only make room for the values that are worked out in each loop. */
	foreach(condition, state->confinements)
	{
		NullTest *test = makeNode(NullTest);

		test->arg = (Expr *) makeBoolConst(false, true);
		test->nulltesttype = IS_NOT_NULL;
		quals = lappend(
			quals, on_index_column((Node *) test, finger_confinement_column(lfirst(condition))));
	}
	ExecIndexBuildScanKeys(ps, state->index, quals, false, &state->keys, &state->nkeys,
						   &state->runtime_keys, &state->nruntime_keys, NULL, NULL);
	ExecIndexBuildScanKeys(
		ps, state->index, list_make1(on_index_column(distance, finger_key_columns(state->index))),
		true, &state->order, &norders, &state->runtime_keys, &state->nruntime_keys, NULL, NULL);
}

/*
 * The executor has compiled our expressions for a virtual slot, which has no
 * system columns, and has checked the right to call their functions.  Compile them
 * again for the table's own slot, and to take the distance from a parameter.
 */
static void
compile_expressions(FingerExecState *state)
{
	ScanState *ss = &state->css.ss;
	PlanState *ps = &ss->ps;
	const OpExpr *distance = finger_plan_expr(state, FINGER_EXPR_DISTANCE);
	int early = intVal(finger_plan_private(state, FINGER_PRIVATE_EARLY));
	List *quals = list_truncate(list_copy(ps->plan->qual), early);
	TupleDesc descriptor = RelationGetDescr(ss->ss_currentRelation);
	Param *param = makeNode(Param);
	Node *output;
	Node *late;

	param->paramkind = PARAM_EXEC;
	param->paramid = intVal(finger_plan_private(state, FINGER_PRIVATE_PARAM));
	param->paramtype = FLOAT8OID;
	param->paramtypmod = -1;
	state->distance = &ps->state->es_param_exec_vals[param->paramid];
	late = finger_replace_distance((Node *) list_copy_tail(ps->plan->qual, early), distance,
								   (Node *) param, &state->filter_reads_distance);
	output = finger_replace_distance((Node *) ps->plan->targetlist, distance, (Node *) param,
									 &state->output_reads_distance);
	state->output_reads_distance &= !(state->flags & FINGER_PLAN_UNREAD);

	ps->qual = NULL;
	ps->subPlan = NIL;
	finger_init_scan_slot(ps->state, ss, descriptor, table_slot_callbacks(ss->ss_currentRelation));
	ps->ps_ProjInfo = ExecBuildProjectionInfo((List *) output, ps->ps_ExprContext,
											  ps->ps_ResultTupleSlot, ps, descriptor);
	if (state->flags & FINGER_PLAN_LISTS)
		state->lists = finger_test_compile(quals, ps);
	else
		state->filters[FINGER_FILTER_EARLY] = ExecInitQual(quals, ps);
	state->filters[FINGER_FILTER_LATE] = ExecInitQual((List *) late, ps);
	state->value = ExecInitExpr(linitial(distance->args), ps);
	state->limits = ExecInitExprList(finger_plan_expr(state, FINGER_EXPR_LIMITS), ps);
}

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	FingerExecState *state = (FingerExecState *) css;
	Index relid = ((Scan *) css->ss.ps.plan)->scanrelid;

	state->flags = state->planned_flags = intVal(finger_plan_private(state, FINGER_PRIVATE_FLAGS));
	state->withholds = state->flags & FINGER_PLAN_GUARDED ||
					   (estate->es_instrument &&
						!finger_may_see_counts(RelationGetRelid(css->ss.ss_currentRelation)));
	compile_expressions(state);
	state->exact = finger_exact_begin(state, eflags);
	state->confinements = finger_confinements_begin(state, eflags);
	if (eflags & EXEC_FLAG_EXPLAIN_ONLY)
		return;

	state->index = index_open(linitial_oid(finger_plan_private(state, FINGER_PRIVATE_INDEX)),
							  exec_rt_fetch(relid, estate)->rellockmode);
	state->toast = (FingerToastReader){css->ss.ss_currentRelation, CurrentMemoryContext};
	state->runtime_context = CreateExprContext(estate);
	build_scan_keys(state);
	state->thresholds = finger_thresholds_compile(state);
	if (css->ss.ps.subPlan != NIL || state->joins != NIL)
		state->subplans = finger_subplans_under(&css->ss.ps);
	state->marks = finger_subplans_stale_marks(state->subplans, NIL);
}

static void
rescan_node(CustomScanState *css)
{
	FingerExecState *state = (FingerExecState *) css;

	state->totals.index = finger_exec_counts(state);
	state->ready = state->started = state->has_given = false;
	state->passed_early = state->measured = 0;
	if (css->ss.ps.chgParam)
		state->marks = finger_subplans_stale_marks(state->subplans, state->marks);
	if (css->ss.ps.chgParam && state->lists)
		finger_test_reset(state->lists);
	if (state->exact)
		finger_exact_rescan(state->exact);
	ExecScanReScan(&css->ss);
}

static void
end_node(CustomScanState *css)
{
	FingerExecState *state = (FingerExecState *) css;

	if (state->exact)
		finger_exact_end(state->exact);
	finger_confinements_end(state);
	finger_toast_end(&state->toast);
	if (state->scan)
		index_endscan(state->scan);
	if (state->index)
		index_close(state->index, NoLock);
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
	FingerExecState *state = palloc0(sizeof(FingerExecState));

	NodeSetTag(state, T_CustomScanState);
	state->css.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods finger_plan_methods = {
	.CustomName = FINGER_NODE_NAME,
	.CreateCustomScanState = create_state,
};
