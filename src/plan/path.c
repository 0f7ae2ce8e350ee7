/*
 * path.c
 *	  The planner's hooks.
 *
 * The planner loads this library when it opens a table's indexes, which is before it
 * calls any of these for that table.  A query level that has no table with a finger
 * index is left alone.
 */
#include "postgres.h"

#include "optimizer/geqo.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"

#include "compat.h"
#include "exec/private.h"
#include "plan/cost.h"
#include "plan/levels.h"
#include "plan/limit.h"
#include "plan/pages.h"
#include "plan/path.h"
#include "plan/scan.h"

static void (*next_info_hook)(FINGER_RELATION_HOOK_PARAMETERS);
static set_rel_pathlist_hook_type next_paths_hook;
static join_search_hook_type next_join_hook;
static create_upper_paths_hook_type next_upper_hook;

static List *
our_indexes(const RelOptInfo *rel)
{
	List *indexes = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
		if (finger_is_our_index(lfirst(cell)))
			indexes = lappend(indexes, lfirst(cell));
	return indexes;
}

static bool
level_has_our_index(const PlannerInfo *root)
{
	for (int i = 1; i < root->simple_rel_array_size; i++)
		if (root->simple_rel_array[i] && our_indexes(root->simple_rel_array[i]) != NIL)
			return true;
	return false;
}

/* An order must be known before the planner translates the orders for partitions. */
static void
on_relation_info(FINGER_RELATION_HOOK_PARAMETERS)
{
	if (next_info_hook != NULL)
		next_info_hook(FINGER_RELATION_HOOK_ARGUMENTS);
	if (rel->reloptkind == RELOPT_OTHER_MEMBER_REL && root->ec_merging_done &&
		our_indexes(rel) != NIL)
		finger_seek_distance_order(root);
}

/* This is called for each partition as well, with the clauses translated. */
static void
on_paths(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	List *indexes = our_indexes(rel);

	if (next_paths_hook != NULL)
		next_paths_hook(root, rel, rti, rte);
	if (IS_DUMMY_REL(rel))
		return;
	if (indexes != NIL && rel->reloptkind == RELOPT_BASEREL && !rte->tablesample &&
		finger_seek_distance_order(root))
	{
		List *all = rel->indexlist;

		rel->indexlist = indexes;
		create_index_paths(root, rel);
		rel->indexlist = all;
	}
	if (indexes != NIL)
		finger_add_scan_nodes(root, rel);
	if (rel == finger_only_relation(root) &&
		(indexes != NIL || (rte->inh && level_has_our_index(root))))
		finger_add_limit_node(root, rel);
}

static RelOptInfo *
on_join_search(PlannerInfo *root, int levels, List *relations)
{
	bool ours = level_has_our_index(root);
	List *order = ours ? finger_swap_join_order(root, root->query_pathkeys) : NIL;
	RelOptInfo *rel;

	if (next_join_hook != NULL)
		rel = next_join_hook(root, levels, relations);
	else if (enable_geqo && levels >= geqo_threshold)
		rel = geqo(root, levels, relations);
	else
		rel = standard_join_search(root, levels, relations);

	if (!ours)
		return rel;
	finger_swap_join_order(root, order);
	if (bms_is_subset(root->all_baserels, rel->relids) && !IS_DUMMY_REL(rel))
	{
		finger_add_limit_node(root, rel);
		set_cheapest(rel);
	}
	return rel;
}

static void
on_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			   void *extra)
{
	if (next_upper_hook != NULL)
		next_upper_hook(root, stage, input, output, extra);
	if (stage != UPPERREL_FINAL)
		return;
	finger_finish_limit_node(root);
	finger_add_pages_node(root, input, output, extra);
}

void
finger_path_init(void)
{
	RegisterCustomScanMethods(&finger_plan_methods);
	RegisterCustomScanMethods(&finger_limit_methods);
	RegisterCustomScanMethods(&finger_pages_methods);
	next_info_hook = finger_relation_hook;
	finger_relation_hook = on_relation_info;
	next_paths_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_paths;
	next_join_hook = join_search_hook;
	join_search_hook = on_join_search;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper_paths;
}
