/*
 * nearest.c
 *	  The rows of a scan's graphs, by their lower bounds: by search, then by a sweep.
 *
 * All graphs put what they find into one heap, and the window of each stays
 * ahead of its rows that have gone out.  A graph is swept once its window is a
 * fair part of it, or its edges lead no further.  If its rows do not fit in
 * the heap, then all graphs are swept into a sort, which takes the heap's place.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/finder.h"
#include "scan/nearest.h"
#include "storage/keys.h"

/* Sweep when the window would hold more than this part of the graph. */
#define SWEEP_SHARE 8

/* The least memory that a search can work in. */
#define LEAST_SEARCH_MEMORY ((size_t) 32 * 1024)

struct FingerNearest
{
	FingerFinds finds;
	size_t graphs;
	FingerFinder **finders; /* of those that were not swept at once */
	size_t nfinders;
	size_t finders_capacity;
	size_t searches;      /* finders that have not swept */
	FingerFinder *behind; /* the one whose row has just gone out */
	size_t least_ahead;
	bool finished;
};

static size_t
wanted_window(const FingerNearest *nearest, const FingerFinder *finder)
{
	const FingerRequest *request = nearest->finds.request;

	/* Among several graphs, each is likely to give its share of the rows. */
	size_t rows = Min(request->demand.rows, PG_UINT32_MAX) / nearest->graphs;

	rows = Max(rows, finder->nodes_out);
	return Max(finger_lookahead_window(&finder->lookahead, rows), rows + nearest->least_ahead);
}

static bool
sweep_is_cheaper(FingerFinder *finder, size_t window)
{
	if ((double) window * SWEEP_SHARE <= finder->slots)
		return false;
	if (finger_index_has_keys(&finder->index))
		return true;

	/* The index may have grown since this backend last looked. */
	finger_index_blocks(&finder->index);
	finder->slots = finger_index_slots(&finder->index);
	return (double) window * SWEEP_SHARE > finder->slots;
}

/* Once rows go to the sorter, no search can go on. */
static void
finish_sort(FingerNearest *nearest)
{
	if (!nearest->finds.sorter)
		return;
	for (size_t i = 0; i < nearest->nfinders; i++)
		if (!nearest->finders[i]->swept)
			finger_finder_sweep(nearest->finders[i]);
	finger_sorter_sort(nearest->finds.sorter);
	nearest->searches = 0;
}

static void
sweep(FingerNearest *nearest, FingerFinder *finder)
{
	if (!finger_request_goes_on(nearest->finds.request, 0, finder->slots))
		return;
	finger_finder_sweep(finder);
	nearest->searches--;
	finish_sort(nearest);
}

/* Bring a graph's search up to a window, as far as the heap has room for its rows. */
static void
settle(FingerNearest *nearest, FingerFinder *finder, size_t window)
{
	FingerFinds *finds = &nearest->finds;
	FingerRequest *request = finds->request;
	const FingerSearch *search = &finder->search;
	size_t step = finds->capacity / 8;

	if (finder->swept || request->abandoned ||
		(finder->searched && window <= search->retired + search->window))
		return;
	if (sweep_is_cheaper(finder, window))
	{
		sweep(nearest, finder);
		return;
	}
	if (!finder->searched)
	{
		if (!finger_request_goes_on(request, (double) window, 0))
			return;
		finger_finder_descend(finder,
							  Min(finger_lookahead_first_window(&finder->lookahead, window), step),
							  Max(request->memory / 2 / nearest->nfinders, LEAST_SEARCH_MEMORY));
	}
	else if (finger_hits_count(&finds->pending) > finds->capacity / 2)
		return;

	do
	{
		if (!finger_finder_search(finder, Min(window, search->retired + search->window + step)))
			sweep(nearest, finder);
	} while (!finder->swept && !request->abandoned && window > search->retired + search->window &&
			 finger_hits_count(&finds->pending) <= finds->capacity / 2);
}

static void
settle_all(FingerNearest *nearest)
{
	for (size_t i = 0; i < nearest->nfinders; i++)
		settle(nearest, nearest->finders[i], wanted_window(nearest, nearest->finders[i]));
}

/* The curve was measured with the full margin, so the window that it gives gets that too. */
static void
adapt(FingerNearest *nearest, FingerFinder *finder)
{
	FingerSearch *search = &finder->search;
	size_t window;

	if (finder->lookahead.ef_search)
		return;
	finger_lookahead_adapt(&finder->lookahead, &finder->closest,
						   finder->index.model->space.metric != FINGER_IP);
	window = wanted_window(nearest, finder);
	search->full_margin_window = Max(search->full_margin_window, window);
	settle(nearest, finder, window);
}

/* A small graph is swept here and now, and then takes no memory but for its rows. */
static void
add_graph(FingerNearest *nearest, double slots, bool all_keys)
{
	FingerFinds *finds = &nearest->finds;
	FingerFinder finder = {
		.finds = finds,
		.number = nearest->nfinders,
		.all_keys = all_keys,
		.index = finds->request->index,
		.slots = slots,
		.lookahead = finger_lookahead_for_graph(&finds->request->lookahead, slots),
	};

	if (all_keys || finds->bounds.unbounded ||
		sweep_is_cheaper(&finder, wanted_window(nearest, &finder)))
	{
		if (finger_request_goes_on(finds->request, 0, slots))
			finger_finder_sweep(&finder);
		return;
	}
	if (nearest->nfinders == nearest->finders_capacity)
		nearest->finders =
			finger_grow(nearest->finders, &nearest->finders_capacity, sizeof(FingerFinder *));
	nearest->finders[nearest->nfinders++] = memcpy(palloc(sizeof(finder)), &finder, sizeof(finder));
	nearest->searches++;
}

static void
add_graphs(FingerNearest *nearest, const FingerKey *keys, size_t count)
{
	FingerIndex *index = &nearest->finds.request->index;

	nearest->graphs = count;
	for (size_t i = 0; i < count; i++)
	{
		double slots;

		CHECK_FOR_INTERRUPTS();
		finger_index_select(index, keys[i]);
		slots = finger_graph_slots(index);
		if (slots > 0)
			add_graph(nearest, slots, false);
	}
}

/* Search every graph if they are few and large, and else sweep the index in block order. */
static void
add_all_graphs(FingerNearest *nearest)
{
	FingerRequest *request = nearest->finds.request;
	FingerIndex *index = &request->index;
	size_t most = Min((size_t) finger_index_slots(index) / FINGER_SEARCH_SLOTS,
					  request->memory / LEAST_SEARCH_MEMORY);
	FingerKey *keys = palloc((most + 1) * sizeof(FingerKey));
	FingerKeyCursor cursor;
	size_t count = 0;

	finger_keys_begin(&cursor, index);
	while (count <= most && finger_keys_next(&cursor))
		keys[count++] = index->key;
	finger_keys_end(&cursor);
	if (count <= most)
		add_graphs(nearest, keys, count);
	else
		add_graph(nearest, finger_index_slots(index), true);
}

FingerNearest *
finger_nearest_begin(FingerRequest *request)
{
	FingerNearest *nearest = palloc0(sizeof(FingerNearest));
	FingerFinds *finds = &nearest->finds;
	const FingerSpace *space = &request->index.model->space;

	finds->request = request;
	finds->capacity = request->memory / 4 / FINGER_HIT_SPACE;
	finger_point_attach(space, &finds->point, palloc(2 * sizeof(float) * space->width));
	finger_point_set(space, &finds->point, request->query);
	finger_bounds_init(&finds->bounds, space, &finds->point,
					   space->metric == FINGER_COSINE ? finger_length(request->query, space->dims)
													  : 0,
					   request->single_sums);

	if (request->keys)
		add_graphs(nearest, request->keys, request->nkeys);
	else
		add_all_graphs(nearest);
	finish_sort(nearest);
	settle_all(nearest);

	for (size_t i = 0; i < nearest->nfinders; i++)
		adapt(nearest, nearest->finders[i]);
	return nearest;
}

/*
 * The search has come to rows that are all too far.  A row that it has missed
 * would now shorten the answer, not just worsen it, so look once more with care.
 */
static void
reach_bound(FingerNearest *nearest)
{
	size_t ahead = finger_lookahead_careful(&nearest->finds.request->lookahead);

	nearest->finished = nearest->least_ahead == ahead;
	nearest->least_ahead = ahead;
	settle_all(nearest);
}

/* The least of the hits that are in hand, which may be a chain, or NULL at the end. */
static const FingerHit *
settled_top(FingerNearest *nearest)
{
	FingerFinds *finds = &nearest->finds;

	if (nearest->behind)
		settle(nearest, nearest->behind, wanted_window(nearest, nearest->behind));
	nearest->behind = NULL;

	for (size_t i = 0; nearest->searches > 0 && finger_hits_count(&finds->pending) == 0 &&
					   !finds->request->abandoned;
		 i = (i + 1) % nearest->nfinders)
	{
		const FingerSearch *search = &nearest->finders[i]->search;

		settle(nearest, nearest->finders[i], 2 * (search->retired + search->window));
	}
	if (finds->request->abandoned)
		return NULL;
	return finds->sorter ? finger_sorter_top(finds->sorter) : finger_hits_top(&finds->pending);
}

const FingerHit *
finger_nearest_top(FingerNearest *nearest)
{
	FingerRequest *request = nearest->finds.request;
	const FingerHit *top;

	while (!nearest->finished && (top = settled_top(nearest)) != NULL)
	{
		if (finger_request_admits(request, top->rank))
		{
			FingerHit chain;

			if (top->kind != FINGER_HIT_COPIES)
				return top;
			chain = finger_hits_pop(&nearest->finds.pending);
			if (!nearest->finders[chain.graph]->swept)
				finger_finder_read_copies(nearest->finders[chain.graph], chain);
		}
		else if (finger_request_admits(request,
									   (FingerInterval){top->rank.low, FINGER_RANK_INFINITY}))
		{
			finger_nearest_pop(nearest);
			finger_request_goes_on(request, 0, 0);
		}
		else
			reach_bound(nearest);
		CHECK_FOR_INTERRUPTS();
	}
	return NULL;
}

FingerHit
finger_nearest_pop(FingerNearest *nearest)
{
	FingerHit hit;

	if (nearest->finds.sorter)
		return finger_sorter_pop(nearest->finds.sorter);
	hit = finger_hits_pop(&nearest->finds.pending);
	if (hit.kind == FINGER_HIT_FIRST_ROW)
	{
		nearest->behind = nearest->finders[hit.graph];
		nearest->behind->nodes_out++;
	}
	return hit;
}

bool
finger_nearest_is_complete(const FingerNearest *nearest)
{
	return nearest->searches == 0;
}

const FingerSearch *
finger_nearest_search(const FingerNearest *nearest)
{
	return nearest->nfinders > 0 && nearest->finders[0]->searched ? &nearest->finders[0]->search
																  : NULL;
}

void
finger_nearest_end(FingerNearest *nearest)
{
	finger_sorter_end(nearest->finds.sorter);
	nearest->finds.sorter = NULL;
}
