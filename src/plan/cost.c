/*
 * cost.c
 *	  What the planner is told that a scan costs.
 *
 * The start-up cost is the first search, and the total cost a scan to the end.
 * This runs for every query that is planned, so it reads no page of the index.
 */
#include "postgres.h"

#include "access/genam.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "access/settings.h"
#include "compat.h"
#include "plan/clauses.h"
#include "plan/confine.h"
#include "plan/cost.h"
#include "plan/demand.h"
#include "scan/nearest.h"

/*
 * Reading a node, with its distance and the estimates for its edges, takes
 * about as long as this many simple operators.
 */
#define OPERATORS_PER_READ 40

/* A search reads this many nodes for each place in its look-ahead. */
#define READS_PER_CANDIDATE 1.5

/* Later rows are read on the way through the graph, or swept and sorted. */
#define READS_PER_ROW 2.0

/* Finding a key in the directory costs about this many reads. */
#define READS_PER_KEY 3.0

/* Up to this many keys are few, and so is one in this many of all. */
#define FEW_KEYS 8

/* The planner takes costs within 1% of each other for equal. */
#define PREFERENCE 0.9

/* Dearer than any other plan, disabled or not, yet safe to compute with. */
#define PROHIBITIVE_COST 1e100

static int
ef_search_of(const IndexOptInfo *info)
{
	/* The planner holds a lock already. */
	Relation index = index_open(info->indexoid, NoLock);
	int ef_search = finger_effective_ef_search(index);

	index_close(index, NoLock);
	return ef_search;
}

/*
 * The I/O of a sweep.  Long vectors lie in the TOAST table, whose pages the
 * planner leaves out when it costs a sequential scan.  For the two to compare
 * fairly, the index is not charged for more pages than the table is.
 */
static Cost
sweep_cost(const IndexOptInfo *info)
{
	double page_cost;

	get_tablespace_page_costs(info->reltablespace, NULL, &page_cost);
	return page_cost * Min(info->pages, info->rel->pages);
}

/*
 * For a cursor, which is what a postgres_fdw shard sees, and for a LIMIT that
 * is a parameter, the planner guesses that a tenth of the rows are wanted.  Of
 * a large table nobody wants that many neighbours, so return the factor that
 * brings its guess down to FINGER_USUAL_LIMIT.  This holds only if the rows of the
 * scan are the rows of the result.
 */
static double
guess_correction(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Query *query = root->parse;

	if (root->tuple_fraction <= 0 || root->tuple_fraction >= 1)
		return 1;
	if (bms_membership(root->all_baserels) != BMS_SINGLETON || query->hasAggs ||
		query->hasWindowFuncs || query->groupClause != NIL || query->distinctClause != NIL)
		return 1;
	return FINGER_USUAL_LIMIT / Max(root->tuple_fraction * rel->rows, FINGER_USUAL_LIMIT);
}

/* How many graphs a scan goes through. */
static double
count_graphs(PlannerInfo *root, const IndexOptInfo *info, const FingerKeyClauses *keys)
{
	List *columns = NIL;
	double graphs = 1;
	double confined = 1;
	ListCell *cell;

	for (int column = 0; column < info->nkeycolumns - 1; column++)
		columns = lappend(columns, list_nth_node(TargetEntry, info->indextlist, column)->expr);
	if (keys->complete)
	{
		foreach(cell, keys->conditions)
			if (IsA(lfirst(cell), ScalarArrayOpExpr))
				graphs *= finger_estimate_array_length(
					root, lsecond(lfirst_node(ScalarArrayOpExpr, cell)->args));
		foreach(cell, keys->confinements)
			confined *= Max(finger_confined_values(root, lfirst(cell)), 1);
		foreach(cell, keys->joins)
			confined *= ((FingerKeyJoin *) lfirst(cell))->rows;

		/*
		 * The planner knows little of how many rows these leave, and would take an index
		 * without keys for the cheaper.  So a small share of the keys counts as one.
		 */
		if (confined > FEW_KEYS &&
			confined * FEW_KEYS >
				estimate_num_groups(root, columns, Max(info->tuples, 1), NULL, NULL))
			graphs *= confined;
		return graphs;
	}
	return estimate_num_groups(root, columns, Max(info->tuples, 1), NULL, NULL);
}

bool
finger_is_guarded(const PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
		if (lfirst_node(RestrictInfo, cell)->security_level < root->qual_security_level)
			return true;
	return false;
}

/*
 * EXPLAIN would count the hidden rows that a plain Index Scan passes on its way.  And those
 * of partitions would clear each other's marks; see exec/subplans.h.
 */
bool
finger_gets_scan_node(const PlannerInfo *root, const RelOptInfo *rel)
{
	return finger_scan_node_enabled() || finger_is_guarded(root, rel) ||
		   (rel->reloptkind == RELOPT_OTHER_MEMBER_REL &&
			contain_subplans((Node *) extract_actual_clauses(rel->baserestrictinfo, false)));
}

/*
 * A plain Index Scan compiles a condition twice, as a key and as its recheck, and the second
 * copy of a hashed subplan can then be stale; see exec/subplans.h.  Leave those to the filter.
 */
static void
drop_conditions_with_subplans(IndexPath *path)
{
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, path->indexclauses)
		if (!contain_subplans((Node *) lfirst_node(IndexClause, cell)->rinfo->clause))
			kept = lappend(kept, lfirst(cell));
	path->indexclauses = kept;
}

/* Will all rows be found before the first goes out?  A cursor gets the node, to stay updatable. */
static bool
starts_with_all(PlannerInfo *root, const RelOptInfo *rel)
{
	FingerTaker taker = finger_plan_demand(root, rel).taker;

	return taker == FINGER_TAKER_ALL ||
		   (taker == FINGER_TAKER_CURSOR && !finger_gets_scan_node(root, rel) &&
			!finger_cursors_are_approximate());
}

void
finger_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
					 Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	const IndexOptInfo *info = path->indexinfo;
	Cost read_cost = OPERATORS_PER_READ * cpu_operator_cost;
	FingerKeyClauses keys;
	double correction = 1;
	double share = 1;
	double graphs;
	double tuples;
	Cost reading;
	bool plain;

	*correlation = 0;
	*pages = info->pages;

	/* The inner side of a join is read to its end, and its order is of no use. */
	if (path->path.param_info)
		path->indexorderbys = path->indexorderbycols = path->path.pathkeys = NIL;

	/* PostgreSQL has judged the table's conditions and output, but not the query vector. */
	path->path.parallel_safe &= is_parallel_safe(root, (Node *) path->indexorderbys);

	plain = path->indexorderbys == NIL || !finger_gets_scan_node(root, info->rel);
	if (plain)
		drop_conditions_with_subplans(path);
	keys = finger_key_clauses(root, path, !plain);

	/*
	 * Paths with neither a distance nor a key are offered for count(*), and for a
	 * partial index's predicate.  Nor can we serve several distances, or keep a plain
	 * Index Scan from selecting a stale one.
	 */
	if (list_length(path->indexorderbys) > 1 ||
		(plain && contain_subplans((Node *) path->indexorderbys)) ||
		(path->indexorderbys == NIL && (!keys.complete || keys.conditions == NIL)))
	{
		finger_disable_path(&path->path);
		*startup_cost = *total_cost = PROHIBITIVE_COST;
		*selectivity = 1;
		return;
	}

	if (keys.complete)
		share =
			clauselist_selectivity(root, keys.sources, (int) info->rel->relid, JOIN_INNER, NULL);
	tuples = Max(share * info->tuples, 1);
	graphs = count_graphs(root, info, &keys);
	reading = READS_PER_ROW * tuples * read_cost + share * sweep_cost(info);

	*startup_cost = index_other_operands_eval_cost(root, path->indexorderbys) +
					index_other_operands_eval_cost(root, keys.conditions);
	if (keys.conditions != NIL && keys.complete)
		*startup_cost += graphs * READS_PER_KEY * read_cost;
	if (path->indexorderbys == NIL)
		reading = tuples * (read_cost + random_page_cost);
	else if (starts_with_all(root, info->rel) ||
			 (!keys.complete && graphs * FINGER_SEARCH_SLOTS > tuples))
	{
		*startup_cost += reading;
		reading = 0;
	}
	else
	{
		*startup_cost += Min(graphs * READS_PER_CANDIDATE * ef_search_of(info), tuples) * read_cost;
		correction = guess_correction(root, info->rel);
	}
	if (keys.complete && (keys.confinements != NIL || keys.joins != NIL))
	{
		*startup_cost *= PREFERENCE;
		reading *= PREFERENCE;
	}
	*total_cost = *startup_cost + correction * reading;
	*selectivity = correction * tuples / Max(info->rel->tuples, tuples);
}

bool
finger_is_too_small_to_search(double tuples)
{
	return tuples < FINGER_SEARCH_SLOTS && enable_sort;
}

bool
finger_is_our_index(const IndexOptInfo *info)
{
	return (pg_funcptr_t) info->amcostestimate == (pg_funcptr_t) finger_cost_estimate;
}

bool
finger_is_ordered_path(const Path *path)
{
	const IndexPath *index_path = (const IndexPath *) path;

	return IsA(path, IndexPath) && list_length(index_path->indexorderbys) == 1 &&
		   finger_is_our_index(index_path->indexinfo);
}
