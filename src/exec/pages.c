/*
 * pages.c
 *	  The pages node: results in an order that does not depend on the OFFSET.
 *
 * A search for more rows finds some that a search for fewer has missed, and each of those
 * would push a row of an earlier page onto the next.  So this node runs its child in passes.
 * The first pass asks for one page, as the first page's own statement does, and each further
 * pass for GROWTH times as many results.  A pass gives only results that no earlier pass gave.
 * All statements with one page size thus skip and take their rows from the same sequence.
 * A pass ends where a page does, so each page is in order.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/relscan.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/hsearch.h"

#include "exec/exact.h"
#include "exec/limit_state.h"

#define GROWTH 3

/* A scan that comes to more than one row in this many ends in a sweep. */
#define SEARCHED_SHARE 8

/* What a result takes in the table, and how many fit however little memory there is. */
#define RESULT_SPACE 64
#define LEAST_RESULTS 16384

/* Results that have the same hash.  The user cannot tell which of them a page has. */
typedef struct KnownResult
{
	uint64 hash;
	int64 given;
	int64 met; /* in the pass that has this horizon */
	int64 horizon;
} KnownResult;

typedef struct PagesState
{
	CustomScanState css;
	int flags;
	PlanState *child;
	List *searches; /* the scan nodes and limit nodes that go by the horizon */
	List *route;    /* those, and the nodes above them */
	List *limits;   /* of any search */
	List *count;    /* the first of the limits */
	bool has_run;

	/* Of the present loop. */
	int64 wanted;
	int64 horizon; /* how many results the pass is for; 0 before the first */
	int64 given;
	HTAB *results; /* NULL if there is only one pass */
} PagesState;

static void *
plan_private(const PagesState *state, FingerPagesPrivate item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_private, item);
}

static bool
is_node(const PlanState *node, const CustomScanMethods *methods)
{
	return IsA(node, CustomScanState) && ((const CustomScan *) node->plan)->methods == methods;
}

/* A search that has limits of its own lies below a Limit of its own. */
static bool
find_searches(PlanState *node, void *arg)
{
	PagesState *state = arg;
	int before = list_length(state->searches);

	if (is_node(node, &finger_limit_methods))
	{
		((FingerLimitState *) node)->horizon = &state->horizon;
		state->limits = ((FingerLimitState *) node)->limits;
		state->searches = lappend(state->searches, node);
	}
	else if (is_node(node, &finger_plan_methods) && ((FingerExecState *) node)->limits != NIL)
	{
		((FingerExecState *) node)->horizon = &state->horizon;
		state->limits = ((FingerExecState *) node)->limits;
		state->searches = lappend(state->searches, node);
	}
	else if (!IsA(node, LimitState))
		planstate_tree_walker(node, find_searches, state);
	if (list_length(state->searches) > before)
		state->route = lappend(state->route, node);
	return false;
}

/* Has the scan's last loop read all of its rows, or would the next? */
static bool
scan_reads_all(const FingerExecState *scan)
{
	const FingerCounts *counts = scan->started ? finger_scan_counts(scan->scan) : NULL;

	return !counts || finger_exact_is_chosen(scan->exact) || counts->node_reads == 0 ||
		   (double) counts->rows_examined * GROWTH * SEARCHED_SHARE > finger_exec_table_rows(scan);
}

/* Would a further pass cost a search about as much as one for all rows does? */
static bool
reads_all(const PlanState *node)
{
	const FingerLimitState *limit = (const FingerLimitState *) node;
	ListCell *cell;

	if (is_node(node, &finger_plan_methods))
		return scan_reads_all((const FingerExecState *) node);
	if (limit->rival.plan)
		return limit->answer != limit->best;
	foreach(cell, limit->scans)
		if (!scan_reads_all(lfirst(cell)))
			return false;
	return true;
}

static int64
most_results(void)
{
	return (int64) Max(get_hash_memory_limit() / RESULT_SPACE, LEAST_RESULTS);
}

/* A pass for all rows is the last, and its results need not be remembered. */
static int64
next_horizon(const PagesState *state)
{
	ListCell *cell;

	foreach(cell, state->horizon <= most_results() / GROWTH ? state->searches : NIL)
		if (!reads_all(lfirst(cell)))
			return state->horizon * GROWTH;
	return FINGER_ALL_ROWS;
}

/*
 * A sort or a hash table above a search must not give its rows again.  The planner has no way to
 * declare a parameter that a custom node sets, so each node is told of the change directly.
 */
static void
begin_pass(PagesState *state, int64 horizon)
{
	int param = intVal(plan_private(state, FINGER_PAGES_PARAM));
	ListCell *cell;

	state->horizon = horizon;
	if (state->flags & FINGER_PAGES_BOUNDED)
		ExecSetTupleBound(horizon == FINGER_ALL_ROWS ? -1 : horizon, state->child);
	foreach(cell, state->has_run ? state->route : NIL)
		((PlanState *) lfirst(cell))->chgParam =
			bms_add_member(((PlanState *) lfirst(cell))->chgParam, param);
	state->has_run = true;
}

static void
begin_loop(PagesState *state)
{
	ExprContext *context = state->css.ss.ps.ps_ExprContext;
	bool endless = (state->flags & FINGER_PAGES_ENDLESS) != 0;
	HASHCTL control = {
		.keysize = sizeof(uint64), .entrysize = sizeof(KnownResult), .hcxt = CurrentMemoryContext};
	int64 page;

	state->wanted = finger_wanted_rows(state->limits, context);
	page = finger_wanted_rows(state->count, context);
	if (state->wanted == FINGER_ALL_ROWS || state->wanted % page != 0)
		page = state->wanted;
	if (page > most_results())
		page = endless ? FINGER_ALL_ROWS : state->wanted;
	else if (page < state->wanted || endless)
		state->results =
			hash_create("finger pages", 64, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	begin_pass(state, page);
}

/* A value in TOAST is known by its pointer, which holds for as long as the snapshot. */
static uint64
hash_value(Datum value, const FormData_pg_attribute *column)
{
	const void *bytes = column->attbyval ? (void *) &value : DatumGetPointer(value);

	if (column->attlen == -1 && VARATT_IS_EXTERNAL(bytes) && !VARATT_IS_EXTERNAL_ONDISK(bytes))
		bytes = detoast_external_attr(unconstify(void *, bytes));
	return hash_bytes_extended(
		bytes,
		(int) (column->attbyval ? sizeof(Datum)
								: datumGetSize(PointerGetDatum(bytes), false, column->attlen)),
		0);
}

static uint64
hash_result(PagesState *state, TupleTableSlot *row)
{
	ExprContext *context = state->css.ss.ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	uint64 hash = 0;
	ListCell *cell;

	foreach(cell, (List *) plan_private(state, FINGER_PAGES_COLUMNS))
	{
		bool isnull;
		Datum value = slot_getattr(row, lfirst_int(cell) + 1, &isnull);

		hash = hash_combine64(
			hash,
			isnull ? 0
				   : hash_value(value, TupleDescAttr(row->tts_tupleDescriptor, lfirst_int(cell))));
	}
	MemoryContextSwitchTo(caller);
	ResetExprContext(context);
	return hash;
}

/* Count a row of the present pass.  Returns false if an earlier pass has given it. */
static bool
is_new(PagesState *state, TupleTableSlot *row)
{
	uint64 hash = hash_result(state, row);
	bool remembers = state->horizon != FINGER_ALL_ROWS && state->given < state->horizon;
	bool known;
	KnownResult *result =
		hash_search(state->results, &hash, remembers ? HASH_ENTER : HASH_FIND, &known);

	if (!result)
		return true;
	if (!known || result->horizon != state->horizon)
		*result = (KnownResult){hash, known ? result->given : 0, 0, state->horizon};
	if (++result->met <= result->given)
		return false;
	result->given++;
	return true;
}

static TupleTableSlot *
exec_pages(CustomScanState *css)
{
	PagesState *state = (PagesState *) css;
	TupleTableSlot *row;

	if (state->searches != NIL && state->horizon == 0)
		begin_loop(state);
	if (!state->results)
		return ExecProcNode(state->child);

	if (state->given == state->horizon &&
		(state->given < state->wanted || state->flags & FINGER_PAGES_ENDLESS))
		begin_pass(state, next_horizon(state));
	do
		row = ExecProcNode(state->child);
	while (!TupIsNull(row) && !is_new(state, row));
	state->given += !TupIsNull(row);
	return row;
}

/* WHERE CURRENT OF looks below no custom node, so this one stands in for a scan that it passes on.
 */
static void
stand_in_for_scan(PagesState *state)
{
	PlanState *node = state->child;

	while (IsA(node, ResultState) && outerPlanState(node))
		node = outerPlanState(node);
	if (!is_node(node, &finger_plan_methods))
		return;
	state->css.ss.ss_currentRelation = ((ScanState *) node)->ss_currentRelation;
	state->css.ss.ss_ScanTupleSlot = ((ScanState *) node)->ss_ScanTupleSlot;
}

static void
begin_pages(CustomScanState *css, EState *estate, int eflags)
{
	PagesState *state = (PagesState *) css;
	PlanState *ps = &css->ss.ps;

	state->flags = intVal(plan_private(state, FINGER_PAGES_FLAGS));
	state->child = ExecInitNode(linitial(((CustomScan *) ps->plan)->custom_plans), estate,
								eflags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
	css->custom_ps = list_make1(state->child);

	/* The child's slots go out as they are. */
	ps->resultops = ExecGetResultSlotOps(state->child, &ps->resultopsfixed);
	ps->resultopsset = true;
	stand_in_for_scan(state);

	/* EvalPlanQual asks for one row. */
	if (!estate->es_epq_active)
		find_searches(state->child, state);
	state->count = list_truncate(list_copy(state->limits), 1);
}

static void
end_loop(PagesState *state)
{
	if (state->results)
		hash_destroy(state->results);
	state->results = NULL;
	state->horizon = state->given = 0;
}

/* If there are searches, the first pass starts the child again. */
static void
rescan_pages(CustomScanState *css)
{
	PagesState *state = (PagesState *) css;

	end_loop(state);
	if (css->ss.ps.chgParam)
		UpdateChangedParamSet(state->child, css->ss.ps.chgParam);
	if (!state->child->chgParam && state->searches == NIL)
		ExecReScan(state->child);
}

static void
end_pages(CustomScanState *css)
{
	end_loop((PagesState *) css);
	ExecEndNode(((PagesState *) css)->child);
}

static const CustomExecMethods exec_methods = {
	.CustomName = FINGER_PAGES_NAME,
	.BeginCustomScan = begin_pages,
	.ExecCustomScan = exec_pages,
	.EndCustomScan = end_pages,
	.ReScanCustomScan = rescan_pages,
};

static Node *
create_state(CustomScan *plan)
{
	PagesState *state = palloc0(sizeof(PagesState));

	NodeSetTag(state, T_CustomScanState);
	state->css.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods finger_pages_methods = {
	.CustomName = FINGER_PAGES_NAME,
	.CreateCustomScanState = create_state,
};
