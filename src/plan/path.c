/*
 * path.c
 *	  Putting the scan node in place of ordered Index Scans.
 *
 * The planner finds and costs an IndexPath as for any index, and the node takes
 * that over.  The planner loads this library when it opens a table's indexes,
 * which is before it calls the hook for that table.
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
#include "plan/clauses.h"
#include "plan/cost.h"
#include "plan/demand.h"
#include "plan/path.h"
#include "exec/private.h"

/* The planner takes costs within 1% of each other for equal. */
#define UNDERCUT 0.98

static set_rel_pathlist_hook_type next_hook;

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

/* A parallel worker would read a number without an exponent or a point as an Integer. */
static Float *
make_float(double value)
{
	return makeFloat(psprintf("%.6e", value));
}

static List *
make_estimates(PlannerInfo *root, RelOptInfo *rel, List *early)
{
	QualCost cost;

	cost_qual_eval(&cost, early, root);
	return list_make3(make_float(Max(rel->tuples, 1) / Max(rel->pages, 1)),
					  make_float(Min(rel->rows / Max(rel->tuples, 1), 1)),
					  make_float(cpu_operator_cost > 0 ? cost.per_tuple / cpu_operator_cost : 1));
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		  List *children)
{
	IndexPath *index_path = linitial(path->custom_private);
	OpExpr *distance = linitial(index_path->indexorderbys);
	FingerKeyClauses keys = finger_key_clauses(index_path);
	FingerPlanDemand demand = finger_plan_demand(root, rel);
	CustomScan *scan = makeNode(CustomScan);
	int flags = demand_flags(rel, &demand);
	List *early = NIL;
	List *late = NIL;
	ListCell *cell;

	split_quals(clauses, distance, &early, &late);
	foreach(cell, children)
	{
		Plan *child = lfirst(cell);

		/* The planner gives us the same one-time filter.  The scan under it has all columns. */
		if (IsA(child, Result))
		{
			outerPlan(child)->targetlist = child->targetlist;
			lfirst(cell) = child = outerPlan(child);
		}

		/* By pointer, since a policy may have a qual that is equal to one of the user's. */
		child->qual = IsA(child, IndexScan) ? NIL : list_difference_ptr(child->qual, late);
		flags |= IsA(child, IndexScan) ? FINGER_PLAN_COUNTED : 0;
	}
	flags |= is_unread(root, rel, distance) ? FINGER_PLAN_UNREAD : 0;
	flags |= finger_is_guarded(root, rel) ? FINGER_PLAN_GUARDED : 0;

	scan->scan.plan.targetlist = tlist;
	scan->scan.plan.qual = list_concat_copy(early, late);
	scan->scan.scanrelid = rel->relid;
	scan->flags = path->flags;
	scan->methods = &finger_plan_methods;
	scan->custom_plans = children;
	scan->custom_exprs = copyObject(list_make3(distance, keys.conditions, demand.limits));
	scan->custom_private = list_make5(
		list_make1_oid(index_path->indexinfo->indexoid), keys.columns, makeInteger(flags),
		makeInteger(generate_new_exec_param(root, FLOAT8OID, -1, InvalidOid)->paramid),
		makeInteger(list_length(early)));
	scan->custom_private = lappend(scan->custom_private, make_estimates(root, rel, early));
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
has_filter(const IndexPath *path)
{
	FingerKeyClauses keys = finger_key_clauses(path);

	return !keys.complete ||
		   list_difference_ptr(path->indexinfo->indrestrictinfo, keys.sources) != NIL;
}

/*
 * With no filter beside the keys and a LIMIT, the index does as well as any other
 * plan.  A volatile filter must not run again on the rows that the search has met.
 */
static bool
may_want_exact_plan(const IndexPath *path, const FingerPlanDemand *demand)
{
	if (contain_volatile_functions((Node *) path->path.parent->baserestrictinfo))
		return false;
	return has_filter(path) || (finger_key_clauses(path).sources == NIL &&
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
	if (!may_want_exact_plan(index_path, &demand))
		return &path->path;

	if (!listers->known)
		*listers = find_listers(root, index_path->path.parent);
	if (listers->counted)
		path->custom_paths = lappend(path->custom_paths, make_lister(listers->counted));
	if (listers->whole)
		path->custom_paths = lappend(path->custom_paths, make_lister(listers->whole));
	return &path->path;
}

static bool
is_unknown(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Param) || expression_tree_walker(node, is_unknown, context);
}

/* Can one plan be run with values that keep very different numbers of rows? */
static bool
rows_are_guessed(PlannerInfo *root, RelOptInfo *rel)
{
	Node *filter = (Node *) extract_actual_clauses(rel->baserestrictinfo, false);

	return (is_unknown(filter, NULL) || contain_mutable_functions(filter)) &&
		   !relation_has_unique_index_for(root, rel, NIL, NIL, NIL);
}

/* Is the node quick when few rows match, as well as when many do? */
static bool
suits_any_count(PlannerInfo *root, const Path *path)
{
	const CustomPath *node = (const CustomPath *) path;
	FingerPlanDemand demand;

	if (!IsA(path, CustomPath) || node->methods != &path_methods || finger_path_is_disabled(path))
		return false;
	demand = finger_plan_demand(root, path->parent);
	if (demand.taker != FINGER_TAKER_LIMIT || !demand.direct)
		return false;
	if (node->custom_paths != NIL)
		return IsA(linitial(node->custom_paths), IndexPath);
	return !has_filter(linitial(node->custom_private));
}

/*
 * A generic plan takes every tenant for an average one.  If most are tiny, a
 * B-tree and a sort look cheapest, and are then used for the huge ones too.  The
 * node loses little on the former and wins much on the latter, so make it just
 * undercut that plan.  One factor for all its paths keeps the choice among them.
 */
static void
hedge_guess(PlannerInfo *root, RelOptInfo *rel)
{
	double fraction = root->tuple_fraction;
	Cost ours = INFINITY;
	Path *rival = NULL;
	List *hedges = NIL;
	double factor;
	ListCell *cell;

	fraction = fraction <= 0 ? 1 : Min(fraction < 1 ? fraction : fraction / rel->rows, 1);
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (suits_any_count(root, path))
		{
			hedges = lappend(hedges, path);
			ours =
				Min(ours, path->startup_cost + fraction * (path->total_cost - path->startup_cost));
		}
		else if (path->pathtype == T_IndexScan || path->pathtype == T_BitmapHeapScan)
			keep_cheaper(&rival, path);
	}
	if (hedges == NIL || !rival || ours <= UNDERCUT * rival->total_cost ||
		!rows_are_guessed(root, rel))
		return;

	factor = UNDERCUT * rival->total_cost / ours;
	rel->pathlist = list_difference_ptr(rel->pathlist, hedges);
	foreach(cell, hedges)
	{
		Path *path = lfirst(cell);

		path->startup_cost *= factor;
		path->total_cost *= factor;
		add_path(rel, path);
	}
}

/* This is called for each partition as well, with the clauses translated. */
static void
replace_paths(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	Listers listers = {0};
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, rel, rti, rte);

	/* The costs stay, so the list stays in order. */
	foreach(cell, finger_gets_scan_node(root, rel) ? rel->pathlist : NIL)
		if (finger_is_ordered_path(lfirst(cell)))
			lfirst(cell) = make_path(root, lfirst(cell), &listers);
	hedge_guess(root, rel);
}

void
finger_path_init(void)
{
	RegisterCustomScanMethods(&finger_plan_methods);
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = replace_paths;
}
