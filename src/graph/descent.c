/*
 * descent.c
 *	  Finding where on a level to start a search, through the levels above it.
 */
#include "postgres.h"

#include "graph/descent.h"

/* The window on the upper levels is this fraction of the final one. */
#define DESCENT_DIVISOR 16

/*
 * An inner product has more local optima, as it is not what the graph was
 * linked by.  A descent by inner product is therefore wider, and goes on from its whole window.
 */
#define INNER_PRODUCT_DESCENT_DIVISOR 3

/* A node this many times as far away as its shortest edge is long, in squares, is in a cluster. */
#define TIGHT_RATIO 16

/* Vectors whose distances from the centre are within this factor are of about one length. */
#define ALIKE_RATIO 1.25

typedef struct Starts
{
	FingerId *ids;
	size_t count;
} Starts;

static void
seed_all(FingerSearch *search, Starts starts)
{
	for (size_t i = 0; i < starts.count; i++)
		finger_search_seed(search, starts.ids[i]);
}

/* The nodes on a level that a descent toward a goal leads to. */
static Starts
descend(FingerSearch *search, FingerGoal goal, int level, size_t window)
{
	const FingerHead *head = &search->graph->head;
	bool inner = goal == FINGER_GOAL_QUERY &&
				 !finger_traits(search->graph->store.model->space.metric)->is_length;
	size_t width = Max(window / (inner ? INNER_PRODUCT_DESCENT_DIVISOR : DESCENT_DIVISOR), 1);
	Starts starts = {palloc((width + 1) * sizeof(FingerId)), 1};

	search->goal = search->estimator.goal = goal;
	starts.ids[0] = head->entry;
	for (int above = head->level; above > level; above--)
	{
		finger_search_start(search, above, width);
		seed_all(search, starts);
		finger_search_run(search);

		starts.ids[0] = search->down;
		starts.count = 1;
		for (size_t i = 0; inner && i < search->near.count; i++)
			starts.ids[starts.count++] = search->near.items[i].tag;
	}
	return starts;
}

/*
 * Near copies draw a descent like any other nodes, but have few edges that lead
 * out of them, and fill the window.  Such a cluster would hide all nearer nodes, so
 * if the last descent ended in one, find a start beside the cluster.
 */
static Starts
descend_beside_cluster(FingerSearch *search, int level, size_t window)
{
	double gap = search->down_distance / TIGHT_RATIO;
	Starts starts;

	if (search->graph->head.level <= level || !(search->down_gap < gap))
		return (Starts){0};
	search->least_gap = gap;
	starts = descend(search, search->goal, level, window);
	search->least_gap = 0;
	return search->down_is_live ? starts : (Starts){0};
}

void
finger_search_descend(FingerSearch *search, int level, size_t window)
{
	FingerGoal goal = search->goal;
	bool mixed = search->graph->store.model->space.mixed_norms && goal == FINGER_GOAL_QUERY;
	Starts starts = descend(search, goal, level, window);
	double norm = search->point->norm;
	bool strayed = search->down_norm * ALIKE_RATIO < norm || search->down_norm > norm * ALIKE_RATIO;
	Starts beside = descend_beside_cluster(search, level, window);
	Starts alike = {0};

	/*
	 * Few edges join vectors of very different lengths.  The short ones draw a
	 * query's descent, and then fill the window, so search first among those of
	 * the query's own length.
	 */
	if (mixed)
		alike = strayed ? descend(search, FINGER_GOAL_LINK, level, window) : starts;
	search->goal = search->estimator.goal = goal;

	finger_search_start(search, level, window);
	seed_all(search, alike);
	finger_search_run(search);
	seed_all(search, beside);
	finger_search_run(search);
	seed_all(search, starts);
	if (mixed)
		finger_search_seed(search, search->graph->head.innermost);
}
