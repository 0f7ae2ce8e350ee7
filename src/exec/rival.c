/*
 * rival.c
 *	  The limit node's exact plan, which runs in turns with the search.
 *
 * A turn can end only between two rows.  So the limit node gives no turn until the plan
 * may do all that comes before its first row.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "exec/rival.h"
#include "exec/subplans.h"

/* The meter is read after this many rows. */
#define STRIDE 8

void
finger_rival_init(FingerRival *rival)
{
	if (rival->state)
		return;
	rival->state = ExecInitNode(rival->plan, rival->parent->ss.ps.state, rival->eflags);
	rival->parent->custom_ps = lappend(rival->parent->custom_ps, rival->state);
}

/* Start the plan again, for whatever values its parameters have now. */
static void
restart(PlanState *state)
{
	state->chgParam = bms_add_members(state->chgParam, state->plan->extParam);
	ExecReScan(state);
}

static bool
find_loop_params(PlanState *node, void *params)
{
	ListCell *cell;

	foreach(cell, IsA(node, NestLoopState) ? ((NestLoop *) node->plan)->nestParams : NIL)
		*(List **) params =
			list_append_unique_int(*(List **) params, lfirst_node(NestLoopParam, cell)->paramno);
	return planstate_tree_walker(node, find_loop_params, params);
}

/*
 * Exchange what the two children share, as a turn begins or ends.  A LATERAL subquery has
 * the same parameters in both, and either may be in the middle of that subquery's rows.
 */
static void
swap_shared_state(FingerRival *rival)
{
	ParamExecData *current = rival->state->state->es_param_exec_vals;
	ListCell *cell;

	finger_subplans_swap(rival->subplans, rival->marks);
	foreach(cell, rival->params)
	{
		ParamExecData other = current[lfirst_int(cell)];

		current[lfirst_int(cell)] = rival->values[foreach_current_index(cell)];
		rival->values[foreach_current_index(cell)] = other;
	}
}

/* The first turn of a loop is the one that has not worked yet. */
static void
begin_turn(FingerRival *rival)
{
	finger_rival_init(rival);
	if (rival->metered == NIL)
	{
		rival->metered = finger_meter_plan(NIL, rival->state);
		rival->subplans = finger_subplans_under(rival->state);
		find_loop_params(rival->state, &rival->params);
		rival->values = palloc(list_length(rival->params) * sizeof(ParamExecData));
		for (int i = 0; i < list_length(rival->params); i++)
			rival->values[i] = (ParamExecData){.isnull = true};
	}
	if (rival->work == 0)
		rival->marks = finger_subplans_stale_marks(rival->subplans, rival->marks);
	swap_shared_state(rival);
	if (rival->work == 0 && rival->has_run)
		restart(rival->state);
	rival->has_run = true;
	rival->work += FINGER_ROW_WORK;
}

/* Charge what has been done since the meter was last read. */
static void
read_meter(FingerRival *rival, FingerPages *pages, double *rows)
{
	FingerPages used = finger_pages_since(*pages);
	double in_sequence = Min(used.missed, Max(rival->least_pages - rival->pages.missed, 0));
	double now = finger_metered_rows(rival->metered);

	rival->work += (now - *rows) * FINGER_ROW_WORK + used.touched * FINGER_PAGE_WORK +
				   in_sequence * FINGER_SEQUENTIAL_MISS_WORK +
				   (used.missed - in_sequence) * FINGER_RANDOM_MISS_WORK;
	rival->pages.touched += used.touched;
	rival->pages.missed += used.missed;
	*pages = finger_pages_since((FingerPages){0});
	*rows = now;
}

void
finger_rival_run(FingerRival *rival, double allowance)
{
	FingerPages pages = finger_pages_since((FingerPages){0});
	double rows;

	begin_turn(rival);
	rows = finger_metered_rows(rival->metered);
	while (!rival->finished && rival->work <= allowance)
	{
		for (int i = 0; i < STRIDE && !rival->finished; i++)
		{
			TupleTableSlot *row = ExecProcNode(rival->state);

			rival->finished = TupIsNull(row);
			if (!rival->finished)
				finger_best_add(rival->best, row);
			rival->work += FINGER_DISTANCE_WORK;
		}
		read_meter(rival, &pages, &rows);
	}
	swap_shared_state(rival);
}

/* Is this a join that has no row unless its outer side has one? */
static bool
needs_outer_side(const Plan *plan)
{
	JoinType type =
		IsA(plan, HashJoin) || IsA(plan, NestLoop) ? ((const Join *) plan)->jointype : JOIN_FULL;

	return type == JOIN_INNER || type == JOIN_SEMI || type == JOIN_LEFT || type == JOIN_ANTI;
}

/* The plan that fills the table of a hash join, if the join has no row without one of its. */
static PlanState *
needed_side(PlanState *node)
{
	JoinType type = IsA(node, HashJoinState) ? ((JoinState *) node)->jointype : JOIN_FULL;

	return type == JOIN_INNER || type == JOIN_SEMI ? outerPlanState(innerPlanState(node)) : NULL;
}

/*
 * A hash join whose table is empty never scans its other side, so the plan then costs far
 * less than the least that it is otherwise sure to.
 */
bool
finger_rival_is_empty(FingerRival *rival, double allowance)
{
	FingerPages pages = finger_pages_since((FingerPages){0});
	bool again = rival->has_run;
	bool empty = false;
	double rows;

	if (rival->work > 0 || !needs_outer_side(rival->plan))
		return false;
	begin_turn(rival);
	rows = finger_metered_rows(rival->metered);
	for (PlanState *join = rival->state; !empty && needs_outer_side(join->plan);
		 join = outerPlanState(join))
	{
		PlanState *side = needed_side(join);
		TupleTableSlot *row;

		if (!side || side->plan->startup_cost * FINGER_PLANNER_UNIT_WORK > allowance)
			continue;

		/* Until the join runs, it has not passed the changes of parameters down. */
		if (again)
			restart(side);
		row = ExecProcNode(side);
		empty = TupIsNull(row);
		ExecReScan(side);
	}
	read_meter(rival, &pages, &rows);
	swap_shared_state(rival);
	return empty;
}

void
finger_rival_end_loop(FingerRival *rival)
{
	finger_best_end(rival->best);
	rival->best = NULL;
	rival->finished = false;
	rival->work = 0;
	rival->pages = (FingerPages){0};
}
