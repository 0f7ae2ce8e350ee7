/*
 * scan.c
 *	  Putting the scan node in place of ordered Index Scans.
 *
 * The planner finds and costs an IndexPath as for any index, and the node takes
 * that over.
 */
#include "postgres.h"

#include <math.h>

#include "access/sysattr.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"

#include "access/settings.h"
#include "compat.h"
#include "exec/expression.h"
#include "exec/lists.h"
#include "plan/clauses.h"
#include "plan/confine.h"
#include "plan/cost.h"
#include "plan/demand.h"
#include "exec/private.h"
#include "plan/scan.h"
#include "scan/dead.h"

/* The paths that can list the rows for an exact plan. */
typedef struct Listers
{
	bool known;
	Path *counted; /* an index scan, whose entries can be counted a few at a time */
	Path *whole;   /* one that may do all its work before its first row */
} Listers;

/* Does nothing but the level's ORDER BY use the distance, and on no other scan's rows? */
static bool
is_unread(PlannerInfo *root, RelOptInfo *rel, const OpExpr *distance)
{
	const Query *query = root->parse;
	ListCell *cell;

	if (rel->reloptkind != RELOPT_BASEREL || bms_membership(root->all_baserels) != BMS_SINGLETON ||
		query->hasAggs || query->hasWindowFuncs || query->groupClause != NIL)
		return false;
	foreach(cell, root->processed_tlist)
	{
		TargetEntry *entry = lfirst(cell);

		if (!(entry->resjunk && finger_distance_operand((Node *) entry->expr, distance)) &&
			finger_mentions_distance((Node *) entry->expr, distance))
			return false;
	}
	return true;
}

static int
demand_flags(RelOptInfo *rel, const FingerPlanDemand *demand)
{
	if (demand->taker == FINGER_TAKER_NODE)
		return FINGER_PLAN_ALL | FINGER_PLAN_LED;
	if (demand->taker == FINGER_TAKER_LIMIT && demand->locks)
		return FINGER_PLAN_LATE;
	if (demand->taker == FINGER_TAKER_LIMIT)
		return demand->direct ? FINGER_PLAN_FIRM : 0;
	if (demand->taker == FINGER_TAKER_ALL || !finger_cursors_are_approximate())
		return FINGER_PLAN_ALL;
	return demand->direct && rel->reloptkind == RELOPT_BASEREL && finger_cursors_take_late_rows()
			   ? FINGER_PLAN_LATE
			   : 0;
}

/*
 * A qual on the distance waits for the others, which may spare us the distance,
 * unless it guards them.
 */
static void
split_quals(List *clauses, const OpExpr *distance, List **early, List **late)
{
	Index top_level = 0;
	ListCell *cell;

	foreach(cell, clauses)
		top_level = Max(top_level, lfirst_node(RestrictInfo, cell)->security_level);
	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);

		if (clause->pseudoconstant)
			continue;
		if (clause->security_level == top_level &&
			finger_mentions_distance((Node *) clause->clause, distance))
			*late = lappend(*late, clause->clause);
		else
			*early = lappend(*early, clause->clause);
	}
}

/* The planner costs the first of a subplan's alternatives, and in the end takes the cheapest. */
static Node *
choose_subplans(Node *node, void *rows)
{
	double calls = 2 * *(double *) rows;
	SubPlan *best = NULL;
	ListCell *cell;

	if (!node || !IsA(node, AlternativeSubPlan))
		return expression_tree_mutator(node, choose_subplans, rows);
	foreach(cell, ((AlternativeSubPlan *) node)->subplans)
	{
		SubPlan *subplan = lfirst(cell);

		if (!best || subplan->startup_cost + calls * subplan->per_call_cost <=
						 best->startup_cost + calls * best->per_call_cost)
			best = subplan;
	}
	return (Node *) best;
}

static List *
make_estimates(PlannerInfo *root, RelOptInfo *rel, List *early)
{
	QualCost cost;

	cost_qual_eval(&cost, (List *) choose_subplans((Node *) early, &rel->rows), root);
	return list_make3(
		finger_make_float(Max(rel->tuples, 1) / Max(rel->pages, 1)),
		finger_make_float(Min(rel->rows / Max(rel->tuples, 1), 1)),
		finger_make_float(cpu_operator_cost > 0 ? cost.per_tuple / cpu_operator_cost : 1));
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		  List *children)
{
	IndexPath *index_path = linitial(path->custom_private);
	OpExpr *distance = linitial(index_path->indexorderbys);
	FingerKeyClauses keys = finger_key_clauses(root, index_path, true);
	List *joins = list_copy_tail(path->custom_private, 1);
	List *operators = NIL;
	FingerPlanDemand demand = finger_plan_demand(root, rel);
	CustomScan *scan = makeNode(CustomScan);
	int flags = demand_flags(rel, &demand);
	List *early = NIL;
	List *late = NIL;
	ListCell *cell;

	split_quals(clauses, distance, &early, &late);
	flags |= finger_has_list(early) ? FINGER_PLAN_LISTS : 0;
	foreach(cell, joins)
	{
		keys.confined = lappend_int(keys.confined, ((FingerKeyJoin *) lfirst(cell))->column);
		operators = lappend_oid(operators, ((FingerKeyJoin *) lfirst(cell))->operator);
	}
	foreach(cell, children)
	{
		Plan *child = lfirst(cell);

		if (foreach_current_index(cell) == list_length(children) - list_length(joins))
			break;

		/* The planner gives us the same one-time filter.  The scan under it has all columns. */
		if (IsA(child, Result))
		{
			outerPlan(child)->targetlist = child->targetlist;
			lfirst(cell) = child = outerPlan(child);
		}

		/* By pointer, since a policy may have a qual that is equal to one of the user's. */
		child->qual = IsA(child, IndexScan) || flags & FINGER_PLAN_LISTS
						  ? NIL
						  : list_difference_ptr(child->qual, late);
		flags |= IsA(child, IndexScan) ? FINGER_PLAN_COUNTED : 0;
	}
	flags |= !(flags & FINGER_PLAN_LED) && is_unread(root, rel, distance) ? FINGER_PLAN_UNREAD : 0;
	flags |= finger_is_guarded(root, rel) ? FINGER_PLAN_GUARDED : 0;

	scan->scan.plan.targetlist = tlist;
	scan->scan.plan.qual = list_concat_copy(early, late);
	scan->scan.scanrelid = rel->relid;
	scan->flags = path->flags;
	scan->methods = &finger_plan_methods;
	scan->custom_plans = children;
	scan->custom_exprs =
		copyObject(list_make4(distance, keys.conditions, demand.limits, keys.confinements));
	scan->custom_private = list_make5(
		list_make1_oid(index_path->indexinfo->indexoid), keys.columns, makeInteger(flags),
		makeInteger(generate_new_exec_param(root, FLOAT8OID, -1, InvalidOid)->paramid),
		makeInteger(list_length(early)));
	scan->custom_private =
		list_concat(scan->custom_private,
					list_make3(make_estimates(root, rel, early), keys.confined, operators));
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = FINGER_NODE_NAME,
	.PlanCustomPath = make_plan,
};

static void
keep_cheaper(Path **best, Path *path)
{
	if (!path->param_info && !finger_path_is_disabled(path) &&
		(!*best || path->total_cost < (*best)->total_cost))
		*best = path;
}

/*
 * The planner has dropped the paths that its estimates made look dear, and those
 * may be wrong.  So have it make the paths of the other indexes again, where no
 * sequential scan competes.  create_index_paths has no other way to be told which
 * indexes to consider, or where to put its paths, than the fields of the relation.
 */
static List *
other_index_paths(PlannerInfo *root, RelOptInfo *rel)
{
	RelOptInfo saved = *rel;
	List *paths;
	ListCell *cell;

	rel->indexlist = rel->pathlist = rel->partial_pathlist = NIL;
	rel->consider_startup = true;
	rel->consider_parallel = false;
	foreach(cell, saved.indexlist)
		if (!finger_is_our_index(lfirst(cell)))
			rel->indexlist = lappend(rel->indexlist, lfirst(cell));
	create_index_paths(root, rel);

	paths = rel->pathlist;
	rel->indexlist = saved.indexlist;
	rel->pathlist = saved.pathlist;
	rel->partial_pathlist = saved.partial_pathlist;
	rel->consider_startup = saved.consider_startup;
	rel->consider_parallel = saved.consider_parallel;
	return paths;
}

static bool
narrows_rows(const IndexPath *path)
{
	return path->path.pathtype == T_IndexScan && path->indexorderbys == NIL &&
		   (path->indexclauses != NIL || path->indexinfo->indpred != NIL);
}

static Listers
find_listers(PlannerInfo *root, RelOptInfo *rel)
{
	Listers listers = {.known = true};
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo ? other_index_paths(root, rel) : NIL)
	{
		if (IsA(lfirst(cell), BitmapHeapPath))
			keep_cheaper(&listers.whole, lfirst(cell));
		else if (narrows_rows(lfirst_node(IndexPath, cell)))
			keep_cheaper(&listers.counted, lfirst(cell));
	}

	/* A bitmap costs by the rows that really match, so it stays if it is the only such path. */
	if (listers.whole && listers.counted &&
		((BitmapHeapPath *) listers.whole)->bitmapqual == listers.counted)
		listers.whole = NULL;
	if (!listers.whole || listers.counted)
		keep_cheaper(&listers.whole, create_seqscan_path(root, rel, NULL, 0));
	return listers;
}

/* A copy of a path that gives only the ctid. */
static Path *
make_lister(const Path *path)
{
	size_t size = IsA(path, IndexPath)        ? sizeof(IndexPath)
				  : IsA(path, BitmapHeapPath) ? sizeof(BitmapHeapPath)
											  : sizeof(Path);
	Path *copy = memcpy(palloc(size), path, size);

	copy->parallel_safe = path->parent->consider_parallel;
	copy->pathkeys = NIL;
	copy->pathtarget = create_empty_pathtarget();
	copy->pathtarget->width = sizeof(ItemPointerData);
	add_column_to_pathtarget(copy->pathtarget,
							 (Expr *) makeVar((int) path->parent->relid,
											  SelfItemPointerAttributeNumber, TIDOID, -1,
											  InvalidOid, 0),
							 0);
	return copy;
}

/* Can the graphs that the scan goes through have rows that do not match? */
static bool
has_filter(PlannerInfo *root, const IndexPath *path)
{
	FingerKeyClauses keys = finger_key_clauses(root, path, true);

	return !keys.complete ||
		   list_difference_ptr(path->indexinfo->indrestrictinfo, keys.sources) != NIL;
}

/*
 * With no filter beside the keys and a LIMIT, the index does as well as any other
 * plan, unless its rows are dead.  A volatile filter must not run again on the rows that the search
 * has met.
 */
static bool
may_want_exact_plan(PlannerInfo *root, const IndexPath *path, const FingerPlanDemand *demand)
{
	if (contain_volatile_functions((Node *) path->path.parent->baserestrictinfo))
		return false;
	return has_filter(root, path) || finger_dead_have_abounded(path->indexinfo->indexoid) ||
		   (finger_key_clauses(root, path, true).sources == NIL &&
			demand->taker != FINGER_TAKER_NODE &&
			demand_flags(path->path.parent, demand) & FINGER_PLAN_ALL);
}

static Path *
make_path(PlannerInfo *root, IndexPath *index_path, Listers *listers)
{
	FingerPlanDemand demand = finger_plan_demand(root, index_path->path.parent);
	CustomPath *path = makeNode(CustomPath);

	path->path = index_path->path;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parallel_safe &= is_parallel_safe(root, (Node *) demand.limits);
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_private = list_make1(index_path);
	path->methods = &path_methods;
	if (!may_want_exact_plan(root, index_path, &demand))
		return &path->path;

	if (!listers->known)
		*listers = find_listers(root, index_path->path.parent);
	if (listers->counted)
		path->custom_paths = lappend(path->custom_paths, make_lister(listers->counted));
	if (listers->whole)
		path->custom_paths = lappend(path->custom_paths, make_lister(listers->whole));
	return &path->path;
}

bool
finger_is_scan_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &path_methods;
}

/* Is the node quick when few rows match, as well as when many do? */
static bool
suits_any_count(PlannerInfo *root, const Path *path)
{
	const CustomPath *node = (const CustomPath *) path;

	return finger_is_scan_path(path) && !finger_path_is_disabled(path) &&
		   (node->custom_paths != NIL || !has_filter(root, linitial(node->custom_private)));
}

/*
 * Estimates of a filter can be wrong by any factor.  The node can turn to an exact plan
 * as it runs, and an exact plan cannot turn to a search.  So the node takes the place of the
 * exact plans, unless those are sure to be quick, and is said to cost no more than they do.
 */
static void
replace_exact_paths(PlannerInfo *root, RelOptInfo *rel)
{
	double fraction = root->tuple_fraction;
	Cost ours = INFINITY;
	Path *rival = NULL;
	List *nodes = NIL;
	ListCell *cell;

	fraction = fraction <= 0 ? 1 : Min(fraction < 1 ? fraction : fraction / rel->rows, 1);
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (suits_any_count(root, path))
		{
			nodes = lappend(nodes, path);
			ours =
				Min(ours, path->startup_cost + fraction * (path->total_cost - path->startup_cost));
		}
		else if (path->pathtype == T_TidScan || path->pathtype == T_TidRangeScan ||
				 (path->pathkeys != NIL && !finger_is_scan_path(path) &&
				  pathkeys_contained_in(root->query_pathkeys, path->pathkeys)))
			return;
		else
			keep_cheaper(&rival, path);
	}
	if (nodes == NIL || finger_plan_demand(root, rel).taker != FINGER_TAKER_LIMIT ||
		finger_is_too_small_to_search(rel->tuples) || finger_filter_is_unique(root, rel))
		return;

	/* One factor for all keeps the choice among them. */
	foreach(cell, rival && rival->total_cost < ours ? nodes : NIL)
	{
		((Path *) lfirst(cell))->startup_cost *= rival->total_cost / ours;
		((Path *) lfirst(cell))->total_cost *= rival->total_cost / ours;
	}
	rel->pathlist = nodes;
	rel->partial_pathlist = NIL;
}

void
finger_add_scan_nodes(PlannerInfo *root, RelOptInfo *rel)
{
	Listers listers = {0};
	ListCell *cell;

	/* The costs stay, so the list stays in order. */
	foreach(cell, finger_gets_scan_node(root, rel) ? rel->pathlist : NIL)
		if (finger_is_ordered_path(lfirst(cell)))
			lfirst(cell) = make_path(root, lfirst(cell), &listers);
	if (rel->baserestrictinfo != NIL)
		replace_exact_paths(root, rel);
}

bool
finger_add_key_joins(PlannerInfo *root, Path *scan)
{
	CustomPath *node = castNode(CustomPath, scan);
	bool parallel_safe = true;
	ListCell *cell;

	foreach(cell, finger_key_clauses(root, linitial(node->custom_private), true).joins)
	{
		Path *values = finger_key_join_path(root, scan, lfirst(cell));

		if (!values)
			continue;
		node->custom_paths = lappend(node->custom_paths, values);
		node->custom_private = lappend(node->custom_private, lfirst(cell));
		parallel_safe &= values->parallel_safe;
	}
	return parallel_safe;
}
