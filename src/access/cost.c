/*
 * cost.c
 *	  What the planner is told that a scan costs.
 *
 * The start-up cost is the first search, and the total cost a scan to the end.
 * This runs for every query that is planned, so it reads no page of the index.
 */
#include "postgres.h"

#include "access/genam.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "access/cost.h"
#include "access/options.h"
#include "access/settings.h"
#include "compat.h"

/*
 * Reading a node, with its distance and the estimates for its edges, takes
 * about as long as this many simple operators.
 */
#define OPERATORS_PER_READ 40

/* A search reads this many nodes for each place in its look-ahead. */
#define READS_PER_CANDIDATE 1.5

/* Later rows are read on the way through the graph, or swept and sorted. */
#define READS_PER_ROW 2.0

/* The rows that a query is taken to want, if it does not say. */
#define USUAL_LIMIT 100.0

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
 * brings its guess down to USUAL_LIMIT.  This holds only if the rows of the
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
	return USUAL_LIMIT / Max(root->tuple_fraction * rel->rows, USUAL_LIMIT);
}

void
finger_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
					 Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	const IndexOptInfo *info = path->indexinfo;
	Cost read_cost = OPERATORS_PER_READ * cpu_operator_cost;
	double tuples = Max(info->tuples, 1);
	double correction;

	*correlation = 0;
	*pages = info->pages;

	/*
	 * Paths with no distance are offered for count(*), and for a partial index's
	 * predicate.  Nor can we serve several: the executor would have to order ties
	 * by the later ones, which it does not do where the first is NULL.
	 */
	if (list_length(path->indexorderbys) != 1)
	{
		finger_disable_path(&path->path);
		*startup_cost = *total_cost = PROHIBITIVE_COST;
		*selectivity = 1;
		return;
	}

	correction = guess_correction(root, info->rel);
	*startup_cost = index_other_operands_eval_cost(root, path->indexorderbys) +
					Min(READS_PER_CANDIDATE * ef_search_of(info), tuples) * read_cost;
	*total_cost =
		*startup_cost + correction * (READS_PER_ROW * tuples * read_cost + sweep_cost(info));
	*selectivity = correction * tuples / Max(info->rel->tuples, tuples);
}

bool
finger_is_ordered_path(const Path *path)
{
	const IndexPath *index_path = (const IndexPath *) path;

	return IsA(path, IndexPath) && index_path->indexorderbys != NIL &&
		   (pg_funcptr_t) index_path->indexinfo->amcostestimate ==
			   (pg_funcptr_t) finger_cost_estimate;
}
