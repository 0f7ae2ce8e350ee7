/*
 * pages.c
 *	  Putting the pages node between a search and its LIMIT.
 *
 * The node takes sorted results, so it stands below the LIMIT and the locking of rows.  It also
 * stands below windows, so that those number the rows as the pages show them, unless a sort
 * above the windows would undo its order.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"

#include "exec/private.h"
#include "plan/demand.h"
#include "plan/levels.h"
#include "plan/limit.h"
#include "plan/pages.h"
#include "plan/scan.h"
#include "plan/score.h"

/* The share of rows that the planner takes an unknown LIMIT for. */
#define UNKNOWN_LIMIT_SHARE 0.1

/* The path of a DISTINCT on sorted rows. */
#if PG_VERSION_NUM >= 190000
#define T_DistinctPath T_UniquePath
typedef UniquePath DistinctPath;
#else
#define T_DistinctPath T_UpperUniquePath
typedef UpperUniquePath DistinctPath;
#endif

/* A path in a tree, and the query level that it belongs to. */
typedef struct Position
{
	PlannerInfo *root;
	Path **path;
} Position;

/* The input of a path that can lie between a search and its LIMIT; else one with no path. */
static Position
input_of(Position above)
{
	Path *path = *above.path;

	switch (nodeTag(path))
	{
		case T_ProjectionPath:
			return (Position){above.root, &((ProjectionPath *) path)->subpath};
		case T_ProjectSetPath:
			return (Position){above.root, &((ProjectSetPath *) path)->subpath};
		case T_SortPath:
		case T_IncrementalSortPath:
			return (Position){above.root, &((SortPath *) path)->subpath};
		case T_GroupPath:
			return (Position){above.root, &((GroupPath *) path)->subpath};
		case T_AggPath:
			return (Position){above.root, &((AggPath *) path)->subpath};
		case T_DistinctPath:
			return (Position){above.root, &((DistinctPath *) path)->subpath};
		case T_WindowAggPath:
			return (Position){above.root, &((WindowAggPath *) path)->subpath};
		case T_LockRowsPath:
			return (Position){above.root, &((LockRowsPath *) path)->subpath};
		case T_SubqueryScanPath:
			return (Position){path->parent->subroot, &((SubqueryScanPath *) path)->subpath};
		default:
			return (Position){0};
	}
}

/* Is there a search that goes by the LIMIT above this path?  Adds the flags of a limit node. */
static bool
find_search(Position position, int *flags)
{
	Path *path = *position.path;
	List *parts = IsA(path, MergeAppendPath) ? ((MergeAppendPath *) path)->subpaths
				  : IsA(path, AppendPath)    ? ((AppendPath *) path)->subpaths
											 : NIL;
	ListCell *cell;

	check_stack_depth();
	if (finger_limit_path_form(path))
	{
		*flags |= finger_limit_path_form(path)->flags;
		return true;
	}
	if (finger_is_scan_path(path))
		return finger_plan_demand(position.root, path->parent).taker == FINGER_TAKER_LIMIT;
	foreach(cell, parts)
		if (find_search((Position){position.root, &(Path *){lfirst(cell)}}, flags))
			return true;
	return input_of(position).path && find_search(input_of(position), flags);
}

static bool
is_ordered_by_row_number(PlannerInfo *root)
{
	FingerLevels levels;
	FingerScore score;

	return finger_read_levels(root, &levels) && levels.order.expression &&
		   finger_read_score(levels.order.expression, &score) && IsA(score.basis, WindowFunc) &&
		   ((WindowFunc *) score.basis)->winfnoid == F_ROW_NUMBER;
}

/* A row that comes late would upset a frame that goes by the difference of distances. */
static bool
needs_sorted_rows(const WindowClause *window)
{
	return window->frameOptions & FRAMEOPTION_RANGE &&
		   window->frameOptions & (FRAMEOPTION_START_OFFSET | FRAMEOPTION_END_OFFSET);
}

/* The input of the lowest window, if its order is that of the result; else no path. */
static Position
below_windows(Position position)
{
	Position found = {0};
	bool sorts = false;

	for (; position.path; position = input_of(position))
	{
		sorts |= IsA(*position.path, SortPath) || IsA(*position.path, IncrementalSortPath);
		if (!IsA(*position.path, WindowAggPath))
			continue;
		if ((sorts && !is_ordered_by_row_number(position.root)) ||
			needs_sorted_rows(((WindowAggPath *) *position.path)->winclause))
			return (Position){0};
		found = input_of(position);
	}
	return found;
}

/* The subquery that is all of a level's FROM, or NULL. */
static PlannerInfo *
only_subquery(const PlannerInfo *root)
{
	const RelOptInfo *rel = root->simple_rel_array ? finger_only_relation(root) : NULL;

	return rel ? rel->subroot : NULL;
}

/* What a subquery computes for one of its columns.  NULL for anything else. */
static Node *
inner_expression(const PlannerInfo *subquery, const Node *column)
{
	const TargetEntry *entry =
		column && IsA(column, Var)
			? get_tle_by_resno(subquery->processed_tlist, ((const Var *) column)->varattno)
			: NULL;

	return entry ? (Node *) entry->expr : NULL;
}

static bool
depends_on_window(Node *node, void *root)
{
	PlannerInfo *subquery = node && IsA(node, Var) ? only_subquery(root) : NULL;

	if (subquery)
		return depends_on_window(inner_expression(subquery, node), subquery);
	return node && (IsA(node, WindowFunc) || expression_tree_walker(node, depends_on_window, root));
}

/*
 * If the results are groups, the numbers of the columns that tell them apart.  A later pass may
 * find a better row for a group.  A level's own key is missing only if it is the same for all.
 */
static List *
key_columns(PlannerInfo *root, List *columns, bool is_own_level)
{
	const Query *query = root->parse;
	List *keys = query->groupClause != NIL ? query->groupClause : query->distinctClause;
	PlannerInfo *subquery = only_subquery(root);
	List *found = NIL;
	ListCell *cell;
	ListCell *column;

	if (keys == NIL && subquery)
	{
		foreach(column, columns)
			found = lappend(found, inner_expression(subquery, lfirst(column)));
		return key_columns(subquery, found, false);
	}
	foreach(cell, get_sortgrouplist_exprs(keys, root->processed_tlist))
	{
		if (!is_own_level && !list_member(columns, lfirst(cell)))
			return NIL;
		foreach(column, columns)
			if (equal(lfirst(column), lfirst(cell)))
				found = lappend_int(found, foreach_current_index(column));
	}
	return found;
}

/* A window's value may vary between passes, and so may a distance that is only ordered by. */
static List *
identifying_columns(PlannerInfo *root, List *columns)
{
	List *found = key_columns(root, columns, true);
	ListCell *cell;

	foreach(cell, found == NIL ? columns : NIL)
	{
		const TargetEntry *entry = tlist_member(lfirst(cell), root->processed_tlist);
		bool unread = entry && entry->resjunk && !root->parse->hasWindowFuncs &&
					  finger_is_distance(entry->expr);

		if (!unread && !depends_on_window(lfirst(cell), root))
			found = lappend_int(found, foreach_current_index(cell));
	}
	return found;
}

/*
 * The node's columns are only named, never computed, and EXPLAIN can name a window function
 * nowhere but in a WindowAgg.
 */
static Node *
windows_to_calls(Node *node, void *context)
{
	const WindowFunc *function = (WindowFunc *) node;

	if (!node || !IsA(node, WindowFunc))
		return expression_tree_mutator(node, windows_to_calls, context);
	return (Node *) makeFuncExpr(function->winfnoid, function->wintype, function->args,
								 function->wincollid, function->inputcollid, COERCE_EXPLICIT_CALL);
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		  List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.plan.targetlist = (List *) windows_to_calls((Node *) tlist, NULL);
	scan->methods = &finger_pages_methods;
	scan->custom_plans = children;
	scan->custom_scan_tlist = copyObject(scan->scan.plan.targetlist);
	scan->custom_private = path->custom_private;
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = FINGER_PAGES_NAME,
	.PlanCustomPath = make_plan,
};

static Path *
make_path(PlannerInfo *root, Path *child, int flags)
{
	CustomPath *path = makeNode(CustomPath);

	path->path = *child;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parent = fetch_upper_rel(root, UPPERREL_FINAL, NULL);
	path->custom_paths = list_make1(child);
	path->custom_private =
		list_make3(makeInteger(flags), makeInteger(assign_special_exec_param(root)),
				   identifying_columns(root, child->pathtarget->exprs));
	path->methods = &path_methods;
	return &path->path;
}

/*
 * Returns NULL if the results would differ in each pass.  Volatile and costly columns are computed
 * above the node, where the planner would have left them until after a sort.
 */
static Path *
with_pages_node(PlannerInfo *root, RelOptInfo *rel, Path *path, int flags)
{
	Position input = below_windows((Position){root, &path});
	PathTarget *early = root->upper_targets[UPPERREL_WINDOW];
	PathTarget *target = path->pathtarget;
	bool postpones = !input.path && !root->parse->hasTargetSRFs && !root->parse->hasWindowFuncs &&
					 !equal(early->exprs, target->exprs);
	Path *child = postpones    ? (Path *) create_projection_path(root, path->parent, path, early)
				  : input.path ? *input.path
							   : path;

	if (contain_volatile_functions((Node *) child->pathtarget->exprs))
		return NULL;
	if (input.path)
	{
		*input.path = make_path(input.root, child, flags);
		return path;
	}
	path =
		make_path(root, child, flags | (root->parse->rowMarks == NIL ? FINGER_PAGES_BOUNDED : 0));
	return postpones ? (Path *) create_projection_path(root, rel, path, target) : path;
}

/* An estimate is negative if the value is not known, and that of an offset 0 if there is none. */
static bool
may_be_later_page(const Query *query, const FinalPathExtraData *extra)
{
	if (!finger_limit_is_given(query->limitOffset) || query->limitOption == LIMIT_OPTION_WITH_TIES)
		return false;
	if (!IsA(query->limitOffset, Const))
		return true;
	return extra->offset_est > 0 &&
		   (!IsA(query->limitCount, Const) || extra->offset_est % extra->count_est == 0);
}

void
finger_add_pages_node(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
					  const FinalPathExtraData *extra)
{
	const Query *query = root->parse;
	int flags = 0;
	bool paged;
	double rows;
	Path *path;

	if (!finger_limit_is_given(query->limitCount) || query->setOperations ||
		query->commandType != CMD_SELECT)
		return;
	paged = may_be_later_page(query, extra);
	if (!paged && query->rowMarks == NIL)
		return;

	/* If the first page is a search, so must the others be, however far on they lie. */
	rows = Max(((Path *) linitial(input->pathlist))->rows, 1);
	path = get_cheapest_fractional_path_for_pathkeys(
		input->pathlist, NIL, NULL,
		extra->count_est > 0 ? Min((double) extra->count_est / rows, 1) : UNKNOWN_LIMIT_SHARE);
	if (!path || !find_search((Position){root, &path}, &flags) ||
		!(paged || flags & FINGER_LIMIT_REPEATED))
		return;
	path = with_pages_node(root, input, path,
						   flags & FINGER_LIMIT_REPEATED ? FINGER_PAGES_ENDLESS : 0);
	Assert(path || !(flags & FINGER_LIMIT_REPEATED));
	if (!path)
		return;

	if (query->rowMarks != NIL)
		path = (Path *) create_lockrows_path(root, output, path, root->rowMarks,
											 assign_special_exec_param(root));
	output->pathlist =
		list_make1(create_limit_path(root, output, path, query->limitOffset, query->limitCount,
									 query->limitOption, extra->offset_est, extra->count_est));
}
