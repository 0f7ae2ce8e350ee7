/*
 * search.h
 *	  Best-first search of one level of the graph, which can be resumed.
 */
#ifndef FINGER_SEARCH_H
#define FINGER_SEARCH_H

#include "graph/method.h"
#include "graph/reads.h"

/*
 * Told of each live node that a search reads on level 0, which is locked.
 * Returning false makes the search treat the node as absent.
 */
typedef bool (*FingerVisitor)(void *arg, const FingerSlot *slot, double distance);

/* What a read takes from a budget.  Where the codes are of no use, a search needs more reads. */
#define FINGER_READ_COST 4
#define FINGER_BLIND_READ_COST 1

/* Expansions that are counted one by one.  The last count covers all later ones too. */
#define FINGER_STEPS 32

/* The true distances of each expansion on level 0.  A deferred search has no expansions. */
typedef struct FingerSteps
{
	int64 distances[FINGER_STEPS];
	int64 misses[FINGER_STEPS]; /* those beyond the bound */
} FingerSteps;

typedef struct FingerSearch
{
	const FingerGraph *graph;
	const FingerPoint *point;
	FingerGoal goal;
	FingerMode mode; /* never auto */
	FingerEstimator estimator;
	bool matching;
	bool margin_shrinks;
	bool trims;  /* may be set by the caller: at the limit, forget what is needed least and go on */
	bool doubts; /* likewise: keep "doubt" on level 0, as an aim by sureness needs */
	FingerVisitor visitor; /* likewise */
	void *visitor_arg;
	size_t memory_limit; /* likewise */
	int64 level_budget;  /* likewise: the budget that each level starts with */

	int level;
	size_t window;  /* how many of the nearest nodes it must be sure of */
	size_t retired; /* nearer ones, which trimming has taken out of the window */
	size_t full_margin_window;

	/* A deferred search stops when its reads of live nodes have used this up.  The caller may lower
	 * it. */
	int64 budget;

	FingerVisited visited;
	FingerFrontier frontier;
	FingerHeap near;   /* the window: negated distances, ids and "next" links */
	FingerHeap far;    /* the other live nodes read */
	int64 level_reads; /* "reads" when this level was started */
	size_t ties;       /* nodes read at the bound since the last one within it */
	int expansions;
	double expanding; /* the distance of the last node that was expanded */
	bool live_only;

	FingerDoubt doubt;
	FingerAim aim;
	double most_reads; /* on this level, for the sake of sureness */
	double slack;      /* how far beyond the window an estimate is worth a read; may be negative */

	/* The way down from the best node read: a live one, if there was any. */
	FingerId down;
	bool down_is_live;
	double down_distance;
	double down_norm;
	double down_gap; /* its shortest edge, as a distance */

	double least_gap; /* upper nodes with a shorter edge are passed over; set by the descent */

	FingerReads queue;
	FingerSlot *scratch;

	/* Totals over all levels. */
	int64 reads;     /* times that a slot was locked */
	int64 distances; /* true distances */
	int64 estimates;

	FingerSteps steps;
} FingerSearch;

/* finger_goal_distance to a slot's vector, which is checked for damage. */
extern double finger_slot_distance(const FingerStore *store, FingerGoal goal,
								   const FingerPoint *point, const FingerSlot *slot);

/*
 * All memory is taken from the current context, which must be current again
 * in the calls below.  No lock or pin is held between calls.
 */
extern void finger_search_init(FingerSearch *search, const FingerGraph *graph,
							   const FingerPoint *point, FingerGoal goal, FingerMethod method);

/* Forget what has been found, and prepare to search a level. */
extern void finger_search_start(FingerSearch *search, int level, size_t window);

/* Read this node first.  Ignores FINGER_NO_ID. */
extern void finger_search_seed(FingerSearch *search, FingerId id);

/*
 * Search until nothing that is left seems nearer than the far end of the
 * window, or as the aim says.  Returns false if it stopped early for lack of memory.
 */
extern bool finger_search_run(FingerSearch *search);

/* The most that the batches and heaps can take, given that arrays grow by doubling. */
extern size_t finger_search_memory(const FingerSearch *search);

/* The window counts the retired nodes too. */
extern void finger_search_widen(FingerSearch *search, size_t window);

/* Widen the search of level 0 to an aim.  Sureness is not worth more reads than these. */
extern void finger_search_aim(FingerSearch *search, const FingerAim *aim, double most_reads);

static inline bool
finger_search_is_spent(const FingerSearch *search)
{
	return search->aim.by_sureness &&
		   (double) (search->reads - search->level_reads) >= search->most_reads;
}

/* For a visitor: the best that the search expected of what was unread until now. */
extern double finger_search_least_estimate(const FingerSearch *search);

/* The distance at the far end of the window, or infinity while that is not full. */
static inline double
finger_search_bound(const FingerSearch *search)
{
	return search->near.count < search->window ? INFINITY : -search->near.items[0].key;
}

/* Drop the frontier and the memory limit, and pass through no more dead nodes.  Seed next. */
extern void finger_search_avoid_dead(FingerSearch *search);

/*
 * A slot is taken once the visitor has seen it, or the caller has said so here.
 * Returns false if it already was.
 */
extern bool finger_search_take(FingerSearch *search, FingerId id);

extern bool finger_search_has_taken(const FingerSearch *search, FingerId id);

/* Free all but the record of visited slots.  The search cannot go on after this. */
extern void finger_search_shrink(FingerSearch *search);

#endif /* FINGER_SEARCH_H */
