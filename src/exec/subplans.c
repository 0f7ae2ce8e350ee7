/*
 * subplans.c
 *	  Running copies of expressions whose subplans other copies share.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "exec/subplans.h"

List *
finger_subplans_borrow(const PlanState *node)
{
	MemoryContext caller = MemoryContextSwitchTo(node->state->es_query_cxt);
	List *subplans = node->subPlan;
	List *marks = NIL;
	ListCell *cell;

	/* Two of the copies may have the same plan, so read all marks before any is set. */
	foreach(cell, subplans)
		marks = lappend(marks, bms_copy(lfirst_node(SubPlanState, cell)->planstate->chgParam));
	foreach(cell, subplans)
	{
		const SubPlanState *subplan = lfirst(cell);
		PlanState *shared = subplan->planstate;

		if (subplan->subplan->useHashTable)
			shared->chgParam = bms_add_members(shared->chgParam, shared->plan->extParam);
	}
	MemoryContextSwitchTo(caller);
	return marks;
}

void
finger_subplans_return(const PlanState *node, List *marks)
{
	ListCell *subplan;
	ListCell *mark;

	forboth(subplan, node->subPlan, mark, marks)
	{
		PlanState *shared = lfirst_node(SubPlanState, subplan)->planstate;

		bms_free(shared->chgParam);
		shared->chgParam = lfirst(mark);
	}
	list_free(marks);
}

static bool
find_hashed(PlanState *node, void *plans)
{
	ListCell *cell;

	foreach(cell, node->subPlan)
	{
		const SubPlanState *subplan = lfirst(cell);

		if (subplan->subplan->useHashTable && !bms_is_empty(subplan->planstate->plan->extParam))
			*(List **) plans = list_append_unique_ptr(*(List **) plans, subplan->planstate);
	}
	return planstate_tree_walker(node, find_hashed, plans);
}

List *
finger_subplans_under(PlanState *node)
{
	List *plans = NIL;

	find_hashed(node, &plans);
	return plans;
}

List *
finger_subplans_stale_marks(List *plans, List *marks)
{
	ListCell *cell;

	foreach(cell, marks)
		bms_free(lfirst(cell));
	list_free(marks);
	marks = NIL;
	foreach(cell, plans)
		marks = lappend(marks, bms_copy(((PlanState *) lfirst(cell))->plan->extParam));
	return marks;
}

void
finger_subplans_swap(List *plans, List *marks)
{
	ListCell *plan;
	ListCell *mark;

	forboth(plan, plans, mark, marks)
	{
		PlanState *shared = lfirst(plan);
		Bitmapset *other = shared->chgParam;

		shared->chgParam = lfirst(mark);
		lfirst(mark) = other;
	}
}
