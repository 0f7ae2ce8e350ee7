/*
 * explain.c
 *	  What EXPLAIN shows of the scan node and the limit node.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "exec/explain.h"
#include "exec/limit_state.h"

static void
show_expression(const char *label, Node *expression, PlanState *ps, List *ancestors,
				ExplainState *es)
{
	List *context = set_deparse_context_plan(es->deparse_cxt, ps->plan, ancestors);

	ExplainPropertyText(label, deparse_expression(expression, context, es->verbose, false), es);
}

/* Text leaves out the rarer counts while they are zero. */
static void
show_count(const char *label, int64 count, bool always, ExplainState *es)
{
	if (always || count != 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger(label, NULL, count, es);
}

static void
show_counts(const FingerExecState *state, ExplainState *es)
{
	const FingerExecTotals *totals = &state->totals;
	FingerCounts counts = finger_exec_counts(state);

	show_count("Index Searches", totals->searches, true, es);
	show_count("Node Reads", counts.node_reads, true, es);
	show_count("Estimates", counts.estimates, true, es);
	show_count("Swept Nodes", counts.swept_nodes, false, es);
	show_count("Rechecks", counts.rechecks, true, es);
	show_count("Rows Rejected", totals->rejected, true, es);
	show_count("Rows Found Late", counts.rows_skipped, false, es);
	show_count("Switches to Exact Plan", totals->switches, false, es);
	show_count("Rows in Exact Plan", totals->exact_rows, totals->switches > 0, es);
}

/* The executor brings back only its own counters from a parallel worker. */
static int64
loops_in_workers(const PlanState *ps)
{
	double loops = 0;

	for (int i = 0; ps->worker_instrument && i < ps->worker_instrument->num_workers; i++)
		loops += ps->worker_instrument->instrument[i].nloops;
	return (int64) loops;
}

/*
 * The loops of a subplan count the rows that were examined, and the exact plan runs only
 * if many were rejected.  EXPLAIN shows both after this, by lists that nothing else needs now.
 */
static void
withhold_counts(CustomScanState *css, ExplainState *es)
{
	ExplainPropertyText("Counts", "withheld", es);
	css->ss.ps.subPlan = NIL;
	css->custom_ps = NIL;
}

static void
show_index(const FingerExecState *state, ExplainState *es)
{
	const char *name = get_rel_name(linitial_oid(finger_plan_private(state, FINGER_PRIVATE_INDEX)));

	if (name)
		ExplainPropertyText("Index Name",
							es->format == EXPLAIN_FORMAT_TEXT ? quote_identifier(name) : name, es);
}

void
finger_explain_node(CustomScanState *css, List *ancestors, ExplainState *es)
{
	FingerExecState *state = (FingerExecState *) css;
	PlanState *ps = &css->ss.ps;
	List *conditions = list_concat_copy(finger_plan_expr(state, FINGER_EXPR_CONDITIONS),
										finger_plan_expr(state, FINGER_EXPR_CONFINEMENTS));

	show_index(state, es);
	if (conditions != NIL)
		show_expression("Index Cond", (Node *) make_ands_explicit(conditions), ps, ancestors, es);
	if (state->joins != NIL)
		ExplainPropertyInteger("Key Columns From Joins", NULL, list_length(state->joins), es);
	show_expression("Order By", finger_plan_expr(state, FINGER_EXPR_DISTANCE), ps, ancestors, es);
	if (!es->analyze)
		return;
	if (state->withholds)
	{
		withhold_counts(css, es);
		return;
	}
	show_counts(state, es);
	if (loops_in_workers(ps) > 0)
		show_count("Uncounted Loops in Workers", loops_in_workers(ps), true, es);
}

/* The rows of the children, and which of them ran, would tell what a scan's own counts do. */
static const FingerExecState *
withholding_scan(const FingerLimitState *state)
{
	ListCell *cell;

	foreach(cell, state->scans)
		if (((FingerExecState *) lfirst(cell))->withholds)
			return lfirst(cell);
	return NULL;
}

void
finger_explain_limit(CustomScanState *css, List *ancestors, ExplainState *es)
{
	static const char *const outcomes[FINGER_OUTCOMES] = {
		[FINGER_SEARCH_WON] = "Answered by Search",
		[FINGER_EXACT_WON] = "Exact Plan Finished First",
		[FINGER_TOO_MANY_WANTED] = "Exact for Size of Limit",
		[FINGER_GROUP_IN_DOUBT] = "Exact for Null or NaN Score",
	};
	FingerLimitState *state = (FingerLimitState *) css;
	List *expressions = ((CustomScan *) css->ss.ps.plan)->custom_exprs;

	show_expression("Nearest By", list_nth(expressions, FINGER_LIMIT_DISTANCE), &css->ss.ps,
					ancestors, es);
	if (!es->analyze)
		return;
	if (withholding_scan(state))
	{
		show_index(withholding_scan(state), es);
		withhold_counts(css, es);
		return;
	}
	for (int outcome = 0; outcome < FINGER_OUTCOMES; outcome++)
		show_count(outcomes[outcome], state->outcomes[outcome], false, es);
	show_count("Rows Searched", state->rows_given, true, es);
	show_count("Rows Matched", state->rows_taken, true, es);
	if (loops_in_workers(&css->ss.ps) > 0)
		show_count("Uncounted Loops in Workers", loops_in_workers(&css->ss.ps), true, es);
}
