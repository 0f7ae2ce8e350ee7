/*
 * twice.c
 *	  Whether a relation may be in a plan twice.
 *
 * The two plans must share no state but what exec/subplans.h and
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

/* These relations and their partitions, or all if the set is empty. */
static List *
list_relations(const PlannerInfo *root, Relids relids)
{
	List *relations = NIL;

	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = root->simple_rel_array[i];

		if (rel && rel->reloptkind != RELOPT_JOINREL &&
			(!relids ||
			 bms_overlap(rel->top_parent_relids ? rel->top_parent_relids : rel->relids, relids)))
			relations = lappend(relations, rel);
	}
	return relations;
}

static bool
relations_are_reusable(PlannerInfo *root, Relids relids, bool rescanned)
{
	ListCell *cell;

	foreach(cell, list_relations(root, relids))
		if (!relation_is_reusable(root, lfirst(cell), rescanned))
			return false;
	return true;
}

static bool
has_volatile_conditions(PlannerInfo *root, Relids relids)
{
	ListCell *cell;

	foreach(cell, list_relations(root, relids))
		if (contain_volatile_functions((Node *) lfirst_node(RelOptInfo, cell)->baserestrictinfo) ||
			contain_volatile_functions((Node *) lfirst_node(RelOptInfo, cell)->joininfo))
			return true;
	return contain_volatile_functions((Node *) root->parse->jointree);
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
		   (root->init_plans == NIL || !rescanned) && !has_volatile_conditions(root, NULL) &&
		   relations_are_reusable(root, NULL, rescanned);
}

static bool
is_reusable(PlannerInfo *root, const RelOptInfo *rel)
{
	return !contain_volatile_functions((Node *) rel->reltarget->exprs) &&
		   relations_are_reusable(root, rel->relids, root->parent_root != NULL);
}

bool
finger_may_plan_twice(PlannerInfo *root, const RelOptInfo *rel)
{
	return !has_volatile_conditions(root, rel->relids) && is_reusable(root, rel);
}

/*
 * A nested loop tests an inner row's conditions each time it comes to that row, so no join can
 * count on a volatile condition running once.  And only one of the plans gives the rows.
 */
bool
finger_may_race(PlannerInfo *root, const RelOptInfo *rel)
{
	return IS_JOIN_REL(rel) ? is_reusable(root, rel) : finger_may_plan_twice(root, rel);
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
