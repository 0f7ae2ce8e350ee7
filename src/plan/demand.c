/*
 * demand.c
 *	  How many rows a query takes from an ordered scan.
 *
 * A search may pass over a row.  Where the query stops at a LIMIT, that only
 * changes which rows it gets.  Anywhere else it would change a count, so whatever
 * is not known to stop early is taken to want all rows.  So is a LIMIT that some of
 * the scan's rows do not come to, unless a limit node counts those that do.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "access/settings.h"
#include "compat.h"
#include "plan/demand.h"
#include "plan/form.h"
#include "plan/levels.h"
#include "plan/windows.h"

static bool
has_pathkey(PlannerInfo *root, const WindowClause *window, const void *order, bool *ordered)
{
	/* This leaves out the columns that WHERE makes constant. */
	List *pathkeys =
		make_pathkeys_for_sortclauses(root, window->orderClause, root->processed_tlist);

	*ordered = pathkeys != NIL;
	return !*ordered || linitial(pathkeys) == order;
}

static bool
begins_with(List *clause, List *pathkeys, PathKey *order)
{
	return clause == NIL || (pathkeys != NIL && linitial(pathkeys) == order);
}

/* Can a query level give its first rows from the first of its input, which has this order? */
static bool
level_streams(PlannerInfo *root, PathKey *order)
{
	const Query *query = root->parse;

	if (query->hasAggs || query->groupingSets != NIL ||
		(root->hasHavingQual && query->groupClause == NIL))
		return false;
	return begins_with(query->groupClause, root->group_pathkeys, order) &&
		   begins_with(query->distinctClause, root->distinct_pathkeys, order) &&
		   begins_with(query->sortClause, root->sort_pathkeys, order) &&
		   (!query->hasWindowFuncs ||
			finger_window_reach(root, has_pathkey, order) != FINGER_REACH_ALL);
}

static bool
level_drops_rows(PlannerInfo *root)
{
	const Query *query = root->parse;

	return bms_membership(root->all_baserels) != BMS_SINGLETON || query->groupClause != NIL ||
		   query->distinctClause != NIL || query->hasTargetSRFs;
}

static bool
level_is_direct(PlannerInfo *root)
{
	const Query *query = root->parse;

	return !level_drops_rows(root) && query->rowMarks == NIL && !query->hasWindowFuncs &&
		   query->limitOption != LIMIT_OPTION_WITH_TIES && list_length(root->sort_pathkeys) <= 1;
}

/*
 * Is the level a subquery in FROM whose rows all go on to the level above?  Other
 * subqueries are planned before that level has relations, and the planner passes
 * down no fraction from a level that joins.
 */
static bool
feeds_parent(PlannerInfo *root)
{
	PlannerInfo *parent = root->parent_root;

	if (!parent->simple_rel_array || parent->parse->setOperations || root->tuple_fraction <= 0)
		return false;
	for (int i = 1; i < parent->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = parent->simple_rel_array[i];

		if (rel && rel->rtekind == RTE_SUBQUERY && rel->baserestrictinfo != NIL)
			return false;
	}
	return true;
}

FingerPlanDemand
finger_plan_demand(PlannerInfo *root, const RelOptInfo *rel)
{
	const FingerPlanDemand all = {FINGER_TAKER_ALL};
	FingerPlanDemand demand = {.direct = true};
	PathKey *order = root->query_pathkeys ? linitial(root->query_pathkeys) : NULL;
	bool drops = false;
	bool windows = false;
	FingerForm form;

	/* A row that was passed over would leave its partner with NULLs. */
	if (finger_may_be_null_extended(root, rel))
		return all;
	if (finger_scan_node_enabled() && finger_read_form(root, &form))
		return (FingerPlanDemand){FINGER_TAKER_NODE};

	for (; level_streams(root, order); root = root->parent_root)
	{
		const Query *query = root->parse;

		demand.direct &= level_is_direct(root);
		demand.locks |= query->rowMarks != NIL;
		drops |= level_drops_rows(root);
		windows |= query->hasWindowFuncs;
		if (finger_limit_is_given(query->limitOffset))
			demand.limits = lappend(demand.limits, query->limitOffset);
		if (finger_limit_is_given(query->limitCount))
		{
			demand.taker = FINGER_TAKER_LIMIT;
			demand.limits = lcons(query->limitCount, demand.limits);
			demand.locks &= !windows;
			if ((drops && finger_scan_node_enabled()) ||
				contain_volatile_functions((Node *) demand.limits) ||
				contain_subplans((Node *) demand.limits))
				break;
			return demand;
		}
		if (!root->parent_root && root->tuple_fraction > 0)
			return (FingerPlanDemand){FINGER_TAKER_CURSOR, NIL, demand.direct};
		if (!root->parent_root || !feeds_parent(root))
			break;
		order = NULL;
	}
	return all;
}
