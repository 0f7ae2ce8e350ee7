/*
 * trial.c
 *	  Running a user's SELECT so that it leaves no trace.
 *
 * A read-only transaction may still write to temporary tables, change settings and
 * notify.  The rollback undoes those.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "access/last.h"
#include "access/validate.h"
#include "api/trial.h"
#include "compat.h"
#include "exec/private.h"
#include "health/undo.h"

typedef struct Receiver
{
	DestReceiver methods;
	FingerRun *run;
	MemoryContext row_context;
	instr_time spent;
} Receiver;

/* A position is one in the user's query, not in the statement that called us. */
static void
point_into_query(void *text)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(text);
	}
}

static void
refuse(const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("finger_compare takes one read-only SELECT"),
					errdetail_internal("%s", detail)));
}

static bool
locks_rows(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, locks_rows, context);
	return ((Query *) node)->rowMarks != NIL ||
		   query_tree_walker((Query *) node, locks_rows, context, 0);
}

/* A copy, with views and policies put in.  Rules add statements only to those that write. */
static Query *
rewrite(const Query *query)
{
	return linitial_node(Query, pg_rewrite_query(copyObjectImpl(query)));
}

Query *
finger_parse_select(const char *text)
{
	ErrorContextCallback context = {error_context_stack, point_into_query, (void *) text};
	List *statements;
	Node *statement;
	Query *query;

	error_context_stack = &context;
	statements = pg_parse_query(text);
	if (list_length(statements) != 1)
		refuse(psprintf("The text has %d statements.", list_length(statements)));
	statement = linitial_node(RawStmt, statements)->stmt;
	if (!IsA(statement, SelectStmt))
		refuse(psprintf("The statement is %s.", CreateCommandName(statement)));

	query = parse_analyze_fixedparams(linitial(statements), text, NULL, 0, NULL);
	if (query->commandType != CMD_SELECT)
		refuse("SELECT INTO makes a table.");
	if (query->hasModifyingCTE)
		refuse("Its WITH clause changes rows.");
	if (locks_rows((Node *) rewrite(query), NULL))
		refuse("It locks rows.");
	error_context_stack = context.previous;
	return query;
}

static bool
receive_row(TupleTableSlot *row, DestReceiver *self)
{
	Receiver *receiver = (Receiver *) self;
	MemoryContext caller = MemoryContextSwitchTo(receiver->row_context);
	instr_time start;
	instr_time end;
	bool more;

	INSTR_TIME_SET_CURRENT(start);
	receiver->run->rows++;
	more = receiver->run->take(receiver->run->arg, row);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_ACCUM_DIFF(receiver->spent, end, start);
	return more;
}

static void
start_rows(DestReceiver *self, int operation, TupleDesc columns)
{
}

static void
end_rows(DestReceiver *self)
{
}

static bool
is_search(const PlanState *node)
{
	if (IsA(node, IndexScanState))
		return ((const IndexScanState *) node)->iss_RelationDesc->rd_indam->amvalidate ==
			   finger_validate;
	return IsA(node, CustomScanState) &&
		   ((const CustomScan *) node->plan)->methods == &finger_plan_methods;
}

static bool
workers_searched(PlanState *node, void *context)
{
	for (int i = 0; node->worker_instrument && i < node->worker_instrument->num_workers; i++)
		if (node->worker_instrument->instrument[i].nloops > 0 && is_search(node))
			return true;
	return planstate_tree_walker(node, workers_searched, context);
}

static void
execute(FingerRun *run)
{
	Receiver receiver = {
		.methods = {receive_row, start_rows, end_rows, end_rows, DestNone},
		.run = run,
		.row_context =
			AllocSetContextCreate(CurrentMemoryContext, "finger trial row", ALLOCSET_DEFAULT_SIZES),
	};
	PlannedStmt *plan = finger_plan_query(rewrite(run->query), run->text, CURSOR_OPT_PARALLEL_OK);
	QueryDesc *running =
		CreateQueryDesc(plan, run->text, GetActiveSnapshot(), InvalidSnapshot, &receiver.methods,
						NULL, NULL, plan->parallelModeNeeded ? INSTRUMENT_ROWS : 0);
	uint64 fetches = finger_fetches;
	instr_time start;
	instr_time time;

	INSTR_TIME_SET_CURRENT(start);
	ExecutorStart(running, 0);
	finger_run_executor(running);
	ExecutorFinish(running);
	run->used_index = finger_fetches != fetches || workers_searched(running->planstate, NULL);
	ExecutorEnd(running);
	INSTR_TIME_SET_CURRENT(time);
	INSTR_TIME_SUBTRACT(time, start);
	INSTR_TIME_SUBTRACT(time, receiver.spent);
	run->ms = INSTR_TIME_GET_MILLISEC(time);
	FreeQueryDesc(running);
	MemoryContextDelete(receiver.row_context);
}

static void
try_query(void *arg)
{
	FingerRun *run = arg;

	set_config_option("transaction_read_only", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL,
					  true, 0, false);
	finger_begin_trial(run->trial);

	/* A volatile function in the query may advance the active snapshot. */
	PushCopiedSnapshot(GetActiveSnapshot());
	execute(run);
	PopActiveSnapshot();
}

void
finger_run_select(FingerRun *run, int tolerated)
{
	ErrorData *error = finger_do_and_undo(try_query, run);

	if (error && error->sqlerrcode != tolerated)
		ReThrowError(error);
}
