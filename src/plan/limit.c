/*
 * limit.c
 *	  Putting the limit node above a query level's joins.
 *
 * The node becomes the only path of the relation that is all of FROM.  It gives few rows, and
 * the planner puts its usual grouping, windows, sort and LIMIT on top.  A node that is never
 * much worse than either of its children need not be chosen by estimates.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"

#include "access/settings.h"
#include "compat.h"
#include "exec/private.h"
#include "exec/work.h"
#include "plan/cost.h"
#include "plan/levels.h"
#include "plan/limit.h"
#include "plan/scan.h"
#include "plan/twice.h"

/* A search wins only if it ends early, so its joins are chosen for no more than this share. */
#define EARLY_SHARE 0.01

/* The share of jit_above_cost that leaves room for the nodes above. */
#define BELOW_JIT 0.25

typedef struct LeastWork
{
	double pages;
	double rows;
} LeastWork;

bool
finger_seek_distance_order(PlannerInfo *root)
{
	FingerForm form;
	List *pathkeys;

	if (!finger_scan_node_enabled() || !finger_read_form(root, &form))
		return false;
	pathkeys = finger_form_pathkeys(root, &form);
	if (pathkeys == NIL || compare_pathkeys(pathkeys, root->query_pathkeys) == PATHKEYS_EQUAL)
		return false;

	/* This only says which orders are worth keeping.  The upper nodes ask for their own. */
	root->query_pathkeys = pathkeys;
	return true;
}

/* Add the scan nodes whose order a path has.  exec/limit.c follows the same way. */
static List *
find_scans(List *scans, Path *path)
{
	List *parts = NIL;
	ListCell *cell;

	check_stack_depth();
	if (finger_is_scan_path(path))
		return lappend(scans, path);
	if (IsA(path, NestPath))
		return find_scans(scans, ((JoinPath *) path)->outerjoinpath);
	if (IsA(path, MergeAppendPath))
		parts = ((MergeAppendPath *) path)->subpaths;
	else if (IsA(path, AppendPath) && list_length(((AppendPath *) path)->subpaths) == 1)
		parts = ((AppendPath *) path)->subpaths;
	foreach(cell, parts)
		if (pathkeys_contained_in(path->pathkeys, ((Path *) lfirst(cell))->pathkeys))
			scans = find_scans(scans, lfirst(cell));
	return scans;
}

/* The sequential scans that a plan may run to their end before its first row. */
static void
add_least_work(const PlannerInfo *root, const Plan *plan, LeastWork *least)
{
	List *parts = NIL;
	ListCell *cell;

	check_stack_depth();
	if (!plan)
		return;
	if (IsA(plan, SeqScan))
	{
		const RelOptInfo *rel = root->simple_rel_array[((const Scan *) plan)->scanrelid];

		least->pages += rel->pages;
		least->rows += rel->tuples;
	}
	else if (IsA(plan, Append))
		parts = ((const Append *) plan)->appendplans;
	else if (IsA(plan, MergeAppend))
		parts = ((const MergeAppend *) plan)->mergeplans;
	foreach(cell, parts)
		add_least_work(root, lfirst(cell), least);

	/* Below these lie the scans of other query levels. */
	if (IsA(plan, SubqueryScan))
		return;
	add_least_work(root, plan->lefttree, least);
	add_least_work(root, plan->righttree, least);
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		  List *children)
{
	const FingerForm *form = linitial(path->custom_private);
	const Plan *exact = list_length(children) > 1 ? lsecond(children) : NULL;
	CustomScan *scan = makeNode(CustomScan);
	int flags = form->flags | (finger_may_start_late(root) ? 0 : FINGER_LIMIT_EAGER);
	LeastWork least = {0};
	double work;

	finger_finish_planning_twice(root);
	add_least_work(root, exact, &least);
	work = Max(least.pages * FINGER_PAGE_WORK + least.rows * FINGER_ROW_WORK,
			   exact ? exact->startup_cost * FINGER_PLANNER_UNIT_WORK : 0);

	scan->scan.plan.targetlist = tlist;
	scan->flags = path->flags;
	scan->methods = &finger_limit_methods;
	scan->custom_plans = children;
	scan->custom_scan_tlist =
		make_tlist_from_pathtarget(((Path *) linitial(path->custom_paths))->pathtarget);
	scan->custom_exprs =
		copyObject(list_make5(form->distance, form->limits, form->tied, form->groups, form->sets));
	scan->custom_private =
		list_make3(makeInteger(flags), finger_make_float(work), finger_make_float(least.pages));
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = FINGER_LIMIT_NAME,
	.PlanCustomPath = make_plan,
};

const FingerForm *
finger_limit_path_form(const Path *path)
{
	const CustomPath *node = (const CustomPath *) path;

	return IsA(path, CustomPath) && node->methods == &path_methods ? linitial(node->custom_private)
																   : NULL;
}

/* Each page is planned as the first is, since it begins with the first page's search. */
static double
estimate_wanted(PlannerInfo *root, const FingerForm *form)
{
	double rows = 0;
	ListCell *cell;

	foreach(cell, form->paged ? list_make1(linitial(form->limits)) : form->limits)
	{
		const Const *limit = (Const *) estimate_expression_value(root, lfirst(cell));

		rows += IsA(limit, Const) && !limit->constisnull ? (double) DatumGetInt64(limit->constvalue)
														 : FINGER_USUAL_LIMIT;
	}
	return Max(rows, 1);
}

static Path *
cheapest_search(const RelOptInfo *rel, List *pathkeys, double share)
{
	Path *best = NULL;
	ListCell *cell;

	foreach(cell, pathkeys != NIL ? rel->pathlist : NIL)
	{
		Path *path = lfirst(cell);

		if (!path->param_info && pathkeys_contained_in(pathkeys, path->pathkeys) &&
			find_scans(NIL, path) != NIL &&
			(!best || compare_fractional_path_costs(path, best, Min(share, EARLY_SHARE)) < 0))
			best = path;
	}
	return best;
}

static List *
paths_without_search(const RelOptInfo *rel)
{
	List *others = NIL;
	ListCell *cell;

	foreach(cell, rel->pathlist)
		if (find_scans(NIL, lfirst(cell)) == NIL)
			others = lappend(others, lfirst(cell));
	return others;
}

/* With the target that the node's children have.  NULL if there is none but searches. */
static Path *
cheapest_exact(PlannerInfo *root, RelOptInfo *rel, List *paths, PathTarget *target)
{
	Path *best = NULL;
	ListCell *cell;

	foreach(cell, paths)
		if (!((Path *) lfirst(cell))->param_info &&
			(!best || compare_path_costs(lfirst(cell), best, TOTAL_COST) < 0))
			best = lfirst(cell);
	if (!best)
		return NULL;
	best = (Path *) create_projection_path(root, rel, best, target);
	if (rel->partial_pathlist != NIL && is_parallel_safe(root, (Node *) target->exprs))
	{
		Path *partial =
			(Path *) create_projection_path(root, rel, linitial(rel->partial_pathlist), target);
		Path *gather = (Path *) create_gather_path(root, rel, partial, target, NULL, &rel->rows);

		if (compare_path_costs(gather, best, TOTAL_COST) < 0)
			best = gather;
	}
	return best;
}

static bool
are_small(List *scans)
{
	double tuples = 0;
	ListCell *cell;

	foreach(cell, scans)
		tuples += ((Path *) lfirst(cell))->parent->tuples;
	return finger_is_too_small_to_search(tuples);
}

static bool
has_parameter(Node *node, void *context)
{
	return node && ((IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN) ||
					expression_tree_walker(node, has_parameter, context));
}

/*
 * A generic plan has the exact child that suits an average value, which may read the whole
 * table for a rare one.  So let the plan cache see that child's cost, as it would without
 * the node, and go on with custom plans.  The search must not be compiled for that cost.
 */
static Cost
cost_for_plan_cache(PlannerInfo *root, const Path *exact, Cost cost)
{
	if (!has_parameter((Node *) root->parse->jointree, NULL))
		return cost;
	return Max(cost, jit_above_cost < 0 ? exact->total_cost
										: Min(exact->total_cost, jit_above_cost * BELOW_JIT));
}

static CustomPath *
make_path(PlannerInfo *root, RelOptInfo *rel, const FingerForm *form, Path *search, Path *exact)
{
	CustomPath *path = makeNode(CustomPath);

	/* This keeps what the planner knows of the nodes that are disabled. */
	path->path = *search;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.pathtarget = rel->reltarget;
	path->path.pathkeys = finger_form_pathkeys(root, form);
	path->path.parallel_safe &=
		(!exact || exact->parallel_safe) &&
		is_parallel_safe(root,
						 (Node *) list_make4(form->limits, form->tied, form->groups, form->sets));
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_paths = exact ? list_make2(search, exact) : list_make1(search);
	path->custom_private = list_make1(memcpy(palloc(sizeof(FingerForm)), form, sizeof(FingerForm)));
	path->methods = &path_methods;
	return path;
}

void
finger_add_limit_node(PlannerInfo *root, RelOptInfo *rel)
{
	FingerForm form;
	PathTarget *target;
	CustomPath *path;
	List *others;
	Path *search;
	Path *exact;
	double wanted;
	double share;
	Cost cost;
	bool races;
	ListCell *cell;

	if (!finger_read_form(root, &form))
		return;
	wanted = estimate_wanted(root, &form);
	share = Min(wanted / Max(rel->rows, 1), 1);
	search = cheapest_search(rel, finger_form_pathkeys(root, &form), share);
	if (!search)
		return;

	target = copy_pathtarget(rel->reltarget);
	add_column_to_pathtarget(target, form.distance, 0);
	set_pathtarget_cost_width(root, target);
	others = paths_without_search(rel);
	exact = cheapest_exact(root, rel, others, target);
	races = exact && finger_may_race(root, rel);
	cost = search->startup_cost + share * (search->total_cost - search->startup_cost);

	/* Without the node a search has to read all rows, which its costs do not say. */
	if (exact && ((finger_path_is_disabled(search) && !finger_path_is_disabled(exact)) ||
				  are_small(find_scans(NIL, search)) || (!races && exact->total_cost < cost)))
	{
		rel->pathlist = others;
		return;
	}
	if (exact)
		cost = Min(cost, exact->total_cost);
	if (races && !IS_SIMPLE_REL(rel))
		cost = cost_for_plan_cache(root, exact, cost);

	/* If each row of a table is a result, the scan node's own exact plan is enough. */
	if (IS_SIMPLE_REL(rel) && form.sets == NIL && !(form.flags & FINGER_LIMIT_GROUPED))
		races = false;
	path = make_path(root, rel, &form, (Path *) create_projection_path(root, rel, search, target),
					 races ? exact : NULL);
	foreach(cell, find_scans(NIL, search))
		path->path.parallel_safe &= finger_add_key_joins(root, lfirst(cell));

	/* If more rows may be asked for, the nodes above must not ask for all. */
	path->path.startup_cost = cost;
	if (form.flags & FINGER_LIMIT_OPEN)
	{
		path->path.rows = Max(rel->rows, wanted / EARLY_SHARE);
		path->path.total_cost = cost + Max(cost, 1) / EARLY_SHARE;
	}
	else
	{
		path->path.rows = clamp_row_est(Min(wanted, rel->rows));
		path->path.total_cost = cost;
	}
	rel->pathlist = list_make1(path);
	rel->partial_pathlist = NIL;
	finger_drop_grouped_paths(rel);

	/*
	 * The planner throws away the paths of a partitioned relation, to make new ones from
	 * those of its partitions, unless it seems to have none.
	 */
	if (rel->part_scheme && rel->nparts > 0)
		rel->nparts = IS_SIMPLE_REL(rel) ? -rel->nparts : 0;
}

/* Pruning needs the partitions again. */
void
finger_finish_limit_node(PlannerInfo *root)
{
	RelOptInfo *rel = root->all_baserels ? finger_only_relation(root) : NULL;

	if (rel && rel->part_scheme && rel->nparts < 0)
		rel->nparts = -rel->nparts;
}
