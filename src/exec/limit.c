/*
 * limit.c
 *	  The limit node: the rows of a query's joins that its LIMIT has a use for.
 *
 * A scan cannot see which of its rows survive the joins above it, or which of them make
 * new groups.  This node can.  It gathers the rows of a plan that searches, and tells the
 * scans how far to go.  No row goes out before all are in, so none is late.  Its other
 * child is the best plan for all rows, and wins where few rows match.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "miscadmin.h"

#include "exec/explain.h"
#include "exec/race.h"
#include "health/counters.h"

static void *
plan_expr(const FingerLimitState *state, FingerLimitExpr item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_exprs, item);
}

static void *
plan_private(const FingerLimitState *state, FingerLimitPrivate item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_private, item);
}

/* Lead the scans whose order a plan has.  plan/limit.c has followed the same way. */
static void
find_scans(FingerLimitState *state, PlanState *node)
{
	check_stack_depth();
	if (IsA(node, MergeAppendState))
		for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
			find_scans(state, ((MergeAppendState *) node)->mergeplans[i]);
	else if (IsA(node, AppendState))
		for (int i = 0; i < ((AppendState *) node)->as_nplans; i++)
			find_scans(state, ((AppendState *) node)->appendplans[i]);
	else if ((IsA(node, NestLoopState) || IsA(node, ResultState)) && outerPlanState(node))
		find_scans(state, outerPlanState(node));
	else if (IsA(node, CustomScanState) &&
			 ((CustomScan *) node->plan)->methods == &finger_plan_methods &&
			 ((FingerExecState *) node)->planned_flags & FINGER_PLAN_LED)
	{
		((FingerExecState *) node)->lead = &state->lead;
		state->scans = lappend(state->scans, node);
	}
}

/* A scan that has ended for good cannot give the rows that may yet be asked for. */
static void
set_bound(FingerLimitState *state)
{
	if (!(state->rules.flags & FINGER_LIMIT_OPEN))
		state->lead.bound = finger_best_bound(state->best);
}

/* Rows that come first can lie behind farther ones, in a merge of partitions. */
static bool
is_past_bound(const FingerLimitState *state, double sortkey)
{
	return !state->lead.nan_first && !state->lead.null_first &&
		   sortkey > finger_best_bound(state->best);
}

static void
run_search(FingerLimitState *state)
{
	state->best = finger_best_begin(&state->rules, state->wanted);
	while (!state->rival.finished && !finger_best_is_spoilt(state->best))
	{
		TupleTableSlot *row = ExecProcNode(state->search);
		double sortkey;

		state->search_ended = TupIsNull(row);
		if (state->search_ended)
			return;
		state->taken++;
		sortkey = finger_best_sortkey(row);
		finger_best_add(state->best, row);
		set_bound(state);
		if (is_past_bound(state, sortkey))
			return;

		/* A partition that has no index gives no turns. */
		finger_race_goes_on(state, 0, 0);
	}
}

/* Take every row, from the exact plan if there is one. */
static FingerBest *
gather_all(FingerLimitState *state)
{
	FingerRival *rival = &state->rival;

	state->wanted = state->lead.rows = FINGER_ALL_ROWS;
	state->lead.bound = FINGER_SORTKEY_NULL;
	state->racing = false;
	finger_rival_end_loop(rival);
	if (rival->plan)
	{
		rival->best = finger_best_begin(&state->rules, FINGER_ALL_ROWS);
		finger_rival_run(rival, INFINITY);
		return rival->best;
	}
	if (state->best)
		ExecReScan(state->search);
	finger_best_end(state->best);
	state->best = NULL;
	run_search(state);
	return state->best;
}

static FingerOutcome
choose_rows(FingerLimitState *state)
{
	FingerRival *rival = &state->rival;

	state->wanted = state->horizon
						? *state->horizon
						: finger_wanted_rows(state->limits, state->css.ss.ps.ps_ExprContext);
	state->lead.given = state->taken = 0;
	state->last = -INFINITY;
	if (finger_best_keeps_all(state->wanted))
	{
		state->answer = gather_all(state);
		return FINGER_TOO_MANY_WANTED;
	}

	/* Only a further row shows that a score has no more ties. */
	state->lead.rows = state->wanted + finger_rules_look_for_ties(&state->rules);
	state->lead.bound = FINGER_SORTKEY_NULL;
	finger_race_begin(state);
	run_search(state);
	state->racing = false;

	state->answer = rival->finished ? rival->best : state->best;
	if (finger_best_is_spoilt(state->answer))
	{
		state->answer = gather_all(state);
		return FINGER_GROUP_IN_DOUBT;
	}
	return rival->finished ? FINGER_EXACT_WON : FINGER_SEARCH_WON;
}

static void
count_outcome(FingerLimitState *state, FingerOutcome outcome)
{
	const FingerExecState *scan = state->scans != NIL ? linitial(state->scans) : NULL;

	state->outcomes[outcome]++;
	state->rows_given += state->lead.given;
	state->rows_taken += state->taken;
	if (!scan || scan->withholds)
		return;
	if (outcome != FINGER_SEARCH_WON)
		finger_count_switch(RelationGetRelid(scan->index));
	if (state->lead.given > state->taken)
		finger_count_rejected(RelationGetRelid(scan->index), state->lead.given - state->taken);
}

/* After the rows that were gathered, more come straight from the search if they may be wanted. */
static TupleTableSlot *
next_row(FingerLimitState *state)
{
	int flags = state->rules.flags;
	TupleTableSlot *row = state->sorted;

	if (!state->answer)
		count_outcome(state, choose_rows(state));
	if (finger_best_next(state->answer, row))
		return row;
	if (!(flags & FINGER_LIMIT_OPEN) || state->answer != state->best)
		return NULL;
	while (!state->search_ended)
	{
		row = ExecProcNode(state->search);
		state->search_ended = TupIsNull(row);
		if (!state->search_ended &&
			(flags & FINGER_LIMIT_LATE || finger_best_sortkey(row) >= state->last))
			return row;
	}
	return NULL;
}

static TupleTableSlot *
exec_limit(CustomScanState *css)
{
	FingerLimitState *state = (FingerLimitState *) css;
	PlanState *ps = &css->ss.ps;
	TupleTableSlot *slot = css->ss.ss_ScanTupleSlot;
	TupleTableSlot *row = next_row(state);

	if (TupIsNull(row))
		return NULL;
	state->last = finger_best_sortkey(row);

	/* The projection was compiled for a virtual slot. */
	slot_getallattrs(row);
	ExecClearTuple(slot);
	memcpy(slot->tts_values, row->tts_values, row->tts_nvalid * sizeof(Datum));
	memcpy(slot->tts_isnull, row->tts_isnull, row->tts_nvalid * sizeof(bool));
	ExecStoreVirtualTuple(slot);
	if (!ps->ps_ProjInfo)
		return slot;
	ResetExprContext(ps->ps_ExprContext);
	ps->ps_ExprContext->ecxt_scantuple = slot;
	return ExecProject(ps->ps_ProjInfo);
}

/* The rules read the rows of both children, whose slots may be of any kind. */
static void
compile_rules(FingerLimitState *state)
{
	PlanState *ps = &state->css.ss.ps;
	FingerRules *rules = &state->rules;
	ListCell *cell;

	rules->flags = intVal(plan_private(state, FINGER_LIMIT_FLAGS));
	rules->lead = &state->lead;
	rules->descriptor = state->css.ss.ss_ScanTupleSlot->tts_tupleDescriptor;
	rules->context = CreateExprContext(ps->state);
	ps->scanopsfixed = false;
	rules->tied = ExecInitExpr(plan_expr(state, FINGER_LIMIT_TIED), ps);
	rules->groups = ExecInitExprList(plan_expr(state, FINGER_LIMIT_GROUPS), ps);
	foreach(cell, (List *) plan_expr(state, FINGER_LIMIT_SETS))
		rules->sets =
			lappend(rules->sets, ExecInitFunctionResultSet(lfirst(cell), rules->context, ps));
}

static void
begin_limit(CustomScanState *css, EState *estate, int eflags)
{
	FingerLimitState *state = (FingerLimitState *) css;
	List *plans = ((CustomScan *) css->ss.ps.plan)->custom_plans;

	compile_rules(state);
	state->limits = ExecInitExprList(plan_expr(state, FINGER_LIMIT_LIMITS), &css->ss.ps);
	state->sorted = ExecInitExtraTupleSlot(estate, state->rules.descriptor, &TTSOpsMinimalTuple);
	state->lead = (FingerLead){
		.rows = FINGER_ALL_ROWS,
		.nan_first = (state->rules.flags & FINGER_LIMIT_NAN_FIRST) != 0,
		.null_first = (state->rules.flags & FINGER_LIMIT_NULL_FIRST) != 0,
		.goes_on = finger_race_goes_on,
		.arg = state,
	};

	eflags &= ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK);
	state->search = ExecInitNode(linitial(plans), estate, eflags);
	css->custom_ps = list_make1(state->search);
	find_scans(state, state->search);

	/* In EvalPlanQual a scan gives its one row once, so only one child may ask for it. */
	if (list_length(plans) == 1 || estate->es_epq_active)
		return;

	state->rival = (FingerRival){
		.parent = css,
		.plan = lsecond(plans),
		.eflags = eflags,
		.least_work = floatVal(plan_private(state, FINGER_LIMIT_LEAST_WORK)),
		.least_pages = floatVal(plan_private(state, FINGER_LIMIT_LEAST_PAGES)),
	};

	/* EXPLAIN shows both children, and a worker may report only on nodes that its leader has. */
	if (eflags & EXEC_FLAG_EXPLAIN_ONLY || estate->es_instrument ||
		state->rules.flags & FINGER_LIMIT_EAGER)
		finger_rival_init(&state->rival);
}

static void
end_loop(FingerLimitState *state)
{
	ExecClearTuple(state->css.ss.ss_ScanTupleSlot);
	ExecClearTuple(state->sorted);
	finger_best_end(state->best);
	finger_rival_end_loop(&state->rival);
	state->best = state->answer = NULL;
}

/* The exact plan starts again at its next turn. */
static void
rescan_limit(CustomScanState *css)
{
	FingerLimitState *state = (FingerLimitState *) css;

	end_loop(state);
	if (css->ss.ps.chgParam)
		UpdateChangedParamSet(state->search, css->ss.ps.chgParam);
	if (!state->search->chgParam)
		ExecReScan(state->search);
}

static void
end_limit(CustomScanState *css)
{
	FingerLimitState *state = (FingerLimitState *) css;

	end_loop(state);
	ExecEndNode(state->search);
	ExecEndNode(state->rival.state);
}

static const CustomExecMethods exec_methods = {
	.CustomName = FINGER_LIMIT_NAME,
	.BeginCustomScan = begin_limit,
	.ExecCustomScan = exec_limit,
	.EndCustomScan = end_limit,
	.ReScanCustomScan = rescan_limit,
	.ExplainCustomScan = finger_explain_limit,
};

static Node *
create_state(CustomScan *plan)
{
	FingerLimitState *state = palloc0(sizeof(FingerLimitState));

	NodeSetTag(state, T_CustomScanState);
	state->css.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods finger_limit_methods = {
	.CustomName = FINGER_LIMIT_NAME,
	.CreateCustomScanState = create_state,
};
