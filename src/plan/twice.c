/*
 * twice.c
 *	  Whether a relation may be in a plan twice.
 *
 * Both plans must give the same rows, and share no state but what exec/subplans.h and
 * exec/rival.c deal with.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"

#include "plan/twice.h"

static bool level_is_reusable(PlannerInfo *root, bool rescanned);

static bool
relation_is_reusable(PlannerInfo *root, const RelOptInfo *rel, bool rescanned)
{
	const RangeTblEntry *entry = root->simple_rte_array[rel->relid];

	if (contain_volatile_functions((Node *) rel->baserestrictinfo) ||
		contain_volatile_functions((Node *) rel->joininfo))
		return false;
	switch (entry->rtekind)
	{
		case RTE_RELATION:
			return !rel->fdwroutine && !entry->tablesample;
		case RTE_SUBQUERY:
			return !rel->subroot ||
				   (!contain_volatile_functions((Node *) rel->subroot->parse) &&
					level_is_reusable(rel->subroot, rescanned || rel->subplan_params != NIL));
		case RTE_CTE:
			return !entry->self_reference;
		default:
			return !contain_volatile_functions(
				(Node *) list_make3(entry->functions, entry->values_lists, entry->tablefunc));
	}
}

static bool
relations_are_reusable(PlannerInfo *root, Relids relids, bool rescanned)
{
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel && rel->reloptkind != RELOPT_JOINREL &&
			(!relids ||
			 bms_overlap(rel->top_parent_relids ? rel->top_parent_relids : rel->relids, relids)) &&
			!relation_is_reusable(root, rel, rescanned))
			return false;
	}
	return true;
}

/*
 * Making a plan of a subquery changes some of its planner state for good.  And its InitPlans
 * would be set up twice, which is harmless only if they run once.
 */
static bool
level_is_reusable(PlannerInfo *root, bool rescanned)
{
	check_stack_depth();
	return root->rowMarks == NIL && root->minmax_aggs == NIL && root->parse->groupingSets == NIL &&
		   !root->hasAlternativeSubPlans && !root->hasRecursion &&
		   (root->init_plans == NIL || !rescanned) && relations_are_reusable(root, NULL, rescanned);
}

bool
finger_may_plan_twice(PlannerInfo *root, const RelOptInfo *rel)
{
	return !contain_volatile_functions((Node *) root->parse->jointree) &&
		   !contain_volatile_functions((Node *) rel->reltarget->exprs) &&
		   relations_are_reusable(root, rel->relids, root->parent_root != NULL);
}

/*
 * setrefs.c renumbers a subquery's list of partitions in place, once for each plan of the
 * subquery.  By then only EXPLAIN uses the list, to call a partition's column by the parent's name.
 */
void
finger_finish_planning_twice(PlannerInfo *root)
{
	check_stack_depth();
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		PlannerInfo *subroot =
			root->simple_rel_array[i] ? root->simple_rel_array[i]->subroot : NULL;

		if (!subroot)
			continue;
		subroot->append_rel_list = NIL;
		finger_finish_planning_twice(subroot);
	}
}

bool
finger_may_start_late(const PlannerInfo *root)
{
	for (int i = 1; i < root->simple_rel_array_size; i++)
		if (root->simple_rel_array[i] && root->simple_rel_array[i]->rtekind != RTE_RELATION)
			return false;
	return true;
}
