/*
 * subplans.c
 *	  Running copies of expressions whose subplans other copies share.
 */
#include "postgres.h"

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
