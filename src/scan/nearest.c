/*
 * nearest.c
 *	  The rows of a scan's graphs, by their lower bounds: by search, then by a sweep.
 *
 * All graphs put what they find into one queue, and the window of each stays
 * ahead of its rows that have gone out.  A graph is swept once that is cheaper than
 * its search, or its edges lead no further.
 *
 * Memory holds only so many searches.  If the graphs are more, each is first
 * scouted by a search that is then thrown away, and waits in the queue at the sortkey
 * of its nearest node.  Most wait for ever.  A graph whose turn comes is searched
 * again, or is swept if there is no room for that.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "scan/finder.h"
#include "scan/nearest.h"
#include "scan/rows.h"
#include "storage/graph.h"

/* A search's read costs about as much as sweeping this many slots. */
#define READ_SLOTS 2

/*
 * To be sure, a query reads no more than this many times what the usual one does; far less if
 * what its sureness is worth has not been measured.
 */
#define MOST_EFFORT 32
#define MOST_UNMEASURED_EFFORT 3

/* The least memory that a search can work in, and what its arrays take from the start. */
#define LEAST_SEARCH_MEMORY ((size_t) 32 * 1024)
#define SEARCH_OVERHEAD ((size_t) 16 * 1024)

/* Finding a key's slots in the directory costs about as much as sweeping this many. */
#define KEY_SLOTS 32

/* The most rows whose pages are announced at a time. */
#define MOST_ANNOUNCED 128

/* A consumer who takes more than it asked for is expected to take this part more again. */
#define SURPLUS_SHARE 8

struct FingerNearest
{
	FingerFinds finds;
	size_t graphs;
	FingerFinder **finders; /* of those that were neither swept at once nor are waiting */
	size_t nfinders;
	size_t finders_capacity;
	size_t most_finders;
	size_t searches;      /* finders that have not swept */
	size_t search_memory; /* that those have used */
	size_t waiting_graphs;
	FingerFinder *behind; /* the one whose row has just gone out */
	size_t least_ahead;
	size_t rejected_first; /* rows that were examined before any passed */
	bool finished;
	bool watching; /* the judge has a row, which it will fetch */
	FingerWatch watch;
};

/* Among several graphs, each is likely to give its share of the rows. */
static size_t
wanted_rows(const FingerNearest *nearest, const FingerFinder *finder)
{
	size_t rows = Min(nearest->finds.request->demand.rows / (int64) nearest->graphs, PG_UINT32_MAX);

	return Max(rows, finder->horizon);
}

static FingerAim
wanted_aim(const FingerNearest *nearest, const FingerFinder *finder)
{
	size_t rows = wanted_rows(nearest, finder);
	FingerAim aim = finger_lookahead_aim(&finder->lookahead, rows);

	aim.window = Max(aim.window, rows + nearest->least_ahead);
	aim.usual_window = Max(aim.usual_window, aim.window);
	return aim;
}

/*
 * How many more rows will very likely be examined: those that the demand lacks or, if rows
 * are being rejected, half of what the share that has passed predicts.  Work for so many is
 * done in one go, since a row at a time would wait for one read after another.
 */
static size_t
rows_to_come(const FingerRequest *request)
{
	double examined = (double) request->counts.rows_examined;
	double passed = (double) request->counts.rows_passed;
	double lacking =
		Max((double) request->demand.rows - passed, passed / SURPLUS_SHARE * !request->demand.firm);
	double predicted = lacking * (examined + 1) / (passed + 1) / 2;

	return (size_t) Min(Max(Max(lacking, Min(predicted, examined)), 1), PG_UINT32_MAX);
}

/* Searches share half of the memory.  Each leaves as much as it takes, for those that follow. */
static size_t
search_memory(const FingerNearest *nearest, const FingerFinder *finder)
{
	size_t all = nearest->finds.request->memory / 2;
	size_t left = all - Min(all, nearest->search_memory - finder->memory);

	return Max(nearest->graphs > 1 ? left / 2 : left, LEAST_SEARCH_MEMORY);
}

static double
usual_reads(const FingerFinder *finder, const FingerAim *aim)
{
	/* Whoever sets the look-ahead has asked for a search, however poor the codes. */
	FingerMode mode =
		finder->lookahead.ef_search ? FINGER_MODE_DEFERRED : finder->finds->request->method.mode;

	return (double) aim->usual_window * finger_mode_reads(mode, finder->graph.store.layout->degree);
}

static bool
sweep_is_cheaper(FingerFinder *finder, double reads)
{
	double least_slots = reads * READ_SLOTS;

	if (least_slots <= finder->slots)
		return false;

	/* The index may have grown since this backend last looked. */
	if (!finger_index_has_keys(finder->graph.index))
	{
		finger_index_blocks(finder->graph.index);
		finder->slots = finger_index_slots(finder->graph.index);
	}
	return least_slots > finder->slots;
}

static void
sweep(FingerNearest *nearest, FingerFinder *finder)
{
	if (!finger_request_goes_on(nearest->finds.request, 0, finder->slots))
		return;
	finger_finder_sweep(finder);
	nearest->searches -= finder->number != FINGER_NO_FINDER;
	nearest->search_memory -= finder->memory;
}

static size_t
searched_window(const FingerFinder *finder)
{
	return finder->searched ? finder->search.retired + finder->search.window : 0;
}

/*
 * Bring a graph's search up to the rows that are wanted of it, unless so many of its own rows
 * are waiting that it looks far ahead already.
 */
static void
settle(FingerNearest *nearest, FingerFinder *finder)
{
	FingerRequest *request = nearest->finds.request;
	size_t most_waiting = nearest->finds.pending.capacity / 2;
	size_t step = most_waiting / 4;
	FingerAim aim;
	size_t window;
	double usual;
	double most_reads;

	if (finder->swept || request->abandoned)
		return;
	aim = wanted_aim(nearest, finder);
	window = aim.window;
	if (window <= searched_window(finder))
	{
		finder->settled_rows = wanted_rows(nearest, finder);
		return;
	}
	usual = usual_reads(finder, &aim);
	if (sweep_is_cheaper(finder, usual))
	{
		sweep(nearest, finder);
		return;
	}
	if (!finder->searched)
	{
		if (!finger_request_goes_on(request, (double) aim.usual_window, 0))
			return;
		finger_finder_descend(finder,
							  Min(finger_lookahead_first_window(&finder->lookahead, &aim), step),
							  search_memory(nearest, finder));
	}
	else if (finder->waiting > most_waiting)
		return;

	most_reads = aim.may_stop_short ? Min(usual * MOST_EFFORT, finder->slots / READ_SLOTS)
									: usual * MOST_UNMEASURED_EFFORT;
	do
	{
		size_t before = finder->memory;

		aim.window = Min(window, searched_window(finder) + step);
		finder->stranded =
			!finger_finder_search(finder, &aim, most_reads, search_memory(nearest, finder)) ||
			(aim.may_stop_short && finger_search_is_spent(&finder->search) &&
			 sweep_is_cheaper(finder, most_reads + 1));
		nearest->search_memory += finder->memory - before;
		if (finder->stranded && !finder->scouts)
			sweep(nearest, finder);
	} while (!finder->stranded && window > searched_window(finder) &&
			 finder->waiting <= most_waiting);
}

static void
settle_all(FingerNearest *nearest)
{
	for (size_t i = 0; i < nearest->nfinders; i++)
		settle(nearest, nearest->finders[i]);
}

static FingerFinder
new_finder(FingerNearest *nearest, const FingerGraph *graph, double slots)
{
	const FingerRequest *request = nearest->finds.request;

	return (FingerFinder){
		.finds = &nearest->finds,
		.number = FINGER_NO_FINDER,
		.graph = *graph,
		.context = CurrentMemoryContext,
		.slots = slots,
		.lookahead = finger_lookahead_for_graph(&request->lookahead, slots),
	};
}

/* Search a graph, and keep the search so that it can go on. */
static void
open_graph(FingerNearest *nearest, const FingerFinder *outline)
{
	FingerFinder *finder = palloc(sizeof(FingerFinder));

	*finder = *outline;
	finder->number = nearest->nfinders;
	if (nearest->nfinders == nearest->finders_capacity)
		nearest->finders =
			finger_grow(nearest->finders, &nearest->finders_capacity, sizeof(FingerFinder *));
	nearest->finders[nearest->nfinders++] = finder;
	nearest->searches++;
	settle(nearest, finder);
}

/* Queue a graph at the sortkey of its nearest node, or first of all if its edges do not tell that.
 */
static void
scout_graph(FingerNearest *nearest, FingerFinder *scout)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger scout", ALLOCSET_DEFAULT_SIZES);
	FingerHit graph = {
		.key = scout->graph.key, .finder = FINGER_NO_FINDER, .kind = FINGER_HIT_GRAPH};

	scout->scouts = true;
	scout->least = FINGER_SORTKEY_INFINITY;
	scout->context = context;
	settle(nearest, scout);
	MemoryContextDelete(context);
	if (scout->swept)
		return;
	nearest->search_memory -= scout->memory;
	graph.sortkey =
		(FingerInterval){scout->stranded ? -INFINITY : scout->least, FINGER_SORTKEY_INFINITY};
	finger_queue_push(&nearest->finds.pending, graph);
	nearest->waiting_graphs++;
}

/* A small graph is swept here and now, and then takes no memory but for its rows. */
static void
add_graph(FingerNearest *nearest, const FingerGraph *graph, bool scouted)
{
	FingerFinds *finds = &nearest->finds;
	FingerFinder finder = new_finder(nearest, graph, finger_graph_slots(graph->index, graph->key));
	bool crowded = nearest->graphs > nearest->most_finders;
	FingerAim aim = wanted_aim(nearest, &finder);
	bool searches;

	if (finder.slots == 0)
		return;
	searches = !finds->bounds.unbounded && finds->request->demand.rows != FINGER_ALL_ROWS &&
			   !sweep_is_cheaper(&finder, usual_reads(&finder, &aim)) &&
			   !(crowded && finder.slots < FINGER_SEARCH_SLOTS);
	if (searches && crowded && !scouted)
		scout_graph(nearest, &finder);
	else if (searches && nearest->nfinders < nearest->most_finders)
		open_graph(nearest, &finder);
	else
		sweep(nearest, &finder);
}

/* How many of the request's keys have a graph, counting no further than one past a limit. */
static size_t
count_graphs(FingerRequest *request, double limit)
{
	FingerGraphCursor cursor;
	FingerGraph graph;
	size_t count = 0;

	finger_graphs_begin(&cursor, &request->index, request->keys);
	while ((double) count <= limit && finger_graphs_next(&cursor, &graph))
		count++;
	finger_graphs_end(&cursor);
	return count;
}

/* Go through the graphs if they are few or large, and else through the index in block order. */
static void
add_graphs(FingerNearest *nearest)
{
	FingerRequest *request = nearest->finds.request;
	double slots = finger_index_slots(&request->index);
	double limit = slots / (request->keys.keys ? KEY_SLOTS : FINGER_SEARCH_SLOTS);
	FingerGraphCursor cursor;
	FingerGraph graph;

	nearest->graphs = 1;
	if (request->keys.keys && request->keys.count == 1)
	{
		finger_graph_open(&graph, &request->index, request->keys.keys[0]);
		add_graph(nearest, &graph, false);
		return;
	}
	nearest->graphs = Max(count_graphs(request, limit), 1);
	if ((double) nearest->graphs > Max(limit, 1))
	{
		FingerFinder finder;

		finger_graph_open(&graph, &request->index, 0);
		finder = new_finder(nearest, &graph, slots);
		finder.all_keys = true;
		sweep(nearest, &finder);
		return;
	}
	finger_graphs_begin(&cursor, &request->index, request->keys);
	cursor.reads_ahead = true;
	while (!request->abandoned && finger_graphs_next(&cursor, &graph))
	{
		CHECK_FOR_INTERRUPTS();
		add_graph(nearest, &graph, false);
	}
	finger_graphs_end(&cursor);
}

FingerNearest *
finger_nearest_begin(FingerRequest *request)
{
	FingerNearest *nearest = palloc0(sizeof(FingerNearest));
	FingerFinds *finds = &nearest->finds;
	const FingerSpace *space = &request->index.model->space;

	finds->request = request;
	finger_queue_init(&finds->pending, request->memory / 4);
	finger_point_attach(space, &finds->point, palloc(2 * sizeof(float) * space->width));
	finger_point_set(space, &finds->point, request->query);
	finger_bounds_init(
		&finds->bounds, space, &finds->point,
		finger_traits(space->metric)->unit_vectors ? finger_length(request->query, space->dims) : 0,
		request->single_sums);

	nearest->most_finders =
		Max(request->memory / 2 /
				(LEAST_SEARCH_MEMORY + SEARCH_OVERHEAD + request->index.layout->slot_size +
				 finger_estimator_storage_size(request->index.model)),
			1);
	add_graphs(nearest);
	return nearest;
}

/*
 * The search has come to rows that are all too far.  A missed row would now make the answer
 * shorter, and not just worse, so look once more with care.
 */
static void
reach_bound(FingerNearest *nearest)
{
	size_t ahead = finger_lookahead_careful(&nearest->finds.request->lookahead);

	nearest->finished = nearest->least_ahead == ahead;
	nearest->least_ahead = ahead;
	settle_all(nearest);
}

/* The least of the hits that are in hand, which may be a chain or a graph, or NULL at the end. */
static const FingerHit *
settled_top(FingerNearest *nearest)
{
	FingerFinds *finds = &nearest->finds;

	if (nearest->behind && wanted_rows(nearest, nearest->behind) > nearest->behind->settled_rows)
		settle(nearest, nearest->behind);
	nearest->behind = NULL;

	for (size_t i = 0;
		 nearest->searches > 0 && !finger_queue_top(&finds->pending) && !finds->request->abandoned;
		 i = (i + 1) % nearest->nfinders)
	{
		FingerFinder *finder = nearest->finders[i];

		finder->horizon = Max(2 * searched_window(finder), finder->nodes_out);
		settle(nearest, finder);
	}
	return finds->request->abandoned ? NULL : finger_queue_top(&finds->pending);
}

/*
 * Keep a graph's search ahead of the nodes that have gone out.  Most of a search's misses lie at
 * the far end of its window.  If only rows there pass the filter, the window must reach well
 * beyond.
 */
static void
move_horizon(FingerNearest *nearest, FingerFinder *finder)
{
	const FingerRequest *request = nearest->finds.request;
	size_t least = finder->nodes_out;

	if (request->counts.rows_passed == 0)
		nearest->rejected_first = request->counts.rows_examined;
	else if (!finder->lookahead.ef_search)
		least += nearest->rejected_first / 2 / nearest->graphs;
	if (least <= finder->horizon || request->sated)
		return;
	finder->horizon = least;
	if (request->counts.rows_examined >= request->demand.rows)
		finder->horizon += (rows_to_come(request) - 1) / nearest->graphs;
}

static FingerHit
take_top(FingerNearest *nearest)
{
	FingerHit hit = finger_queue_pop(&nearest->finds.pending);
	FingerFinder *finder;

	nearest->waiting_graphs -= hit.kind == FINGER_HIT_GRAPH;
	if (hit.finder == FINGER_NO_FINDER)
		return hit;
	finder = nearest->finders[hit.finder];
	finder->waiting--;
	if (hit.kind == FINGER_HIT_FIRST_ROW)
	{
		finder->nodes_out++;
		move_horizon(nearest, finder);
		nearest->behind = finder;
	}
	return hit;
}

/* Put the rows that the least hit stands for in its place. */
static void
unfold_top(FingerNearest *nearest)
{
	FingerHit hit = take_top(nearest);

	if (hit.kind == FINGER_HIT_GRAPH)
	{
		FingerGraph graph;

		finger_graph_open(&graph, &nearest->finds.request->index, hit.key);
		add_graph(nearest, &graph, true);
	}
	else if (!nearest->finders[hit.finder]->swept)
		finger_finder_read_copies(nearest->finders[hit.finder], hit);
}

/* Only the rows that pass have their values in TOAST read, so those wait while most rows fail. */
static void
announce_rows(FingerNearest *nearest)
{
	FingerRequest *request = nearest->finds.request;
	const FingerJudge *judge = &request->judge;
	FingerHit *hits[MOST_ANNOUNCED];
	ItemPointerData tids[MOST_ANNOUNCED];
	int found = finger_queue_peek(&nearest->finds.pending, hits,
								  (int) Min(rows_to_come(request), MOST_ANNOUNCED));
	Bitmapset *columns = NULL;
	int count = 0;

	for (int i = 0; i < found; i++)
	{
		if (!hits[i]->announced && hits[i]->kind <= FINGER_HIT_FIRST_ROW &&
			finger_request_admits(request, hits[i]->sortkey))
			tids[count++] = hits[i]->tid;
		hits[i]->announced = true;
	}
	if (judge->columns && 2 * request->counts.rows_passed >= request->counts.rows_examined)
		columns = judge->columns(judge->arg);
	finger_rows_announce(request->scan, tids, count, columns);
	bms_free(columns);
}

const FingerHit *
finger_nearest_top(FingerNearest *nearest)
{
	FingerRequest *request = nearest->finds.request;
	const FingerHit *top;

	if (nearest->watching)
		finger_watch_stop(&nearest->watch);
	nearest->watching = false;

	while (!nearest->finished && (top = settled_top(nearest)) != NULL)
	{
		if (finger_request_admits(request, top->sortkey))
		{
			if (top->kind <= FINGER_HIT_FIRST_ROW)
				return top;
			unfold_top(nearest);
		}
		else if (finger_request_admits(request,
									   (FingerInterval){top->sortkey.low, FINGER_SORTKEY_INFINITY}))
		{
			take_top(nearest);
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

	if (finger_disk_is_slow() && !finger_queue_top(&nearest->finds.pending)->announced)
		announce_rows(nearest);
	hit = take_top(nearest);
	nearest->watching = true;
	finger_watch_start(&nearest->watch);
	return hit;
}

bool
finger_nearest_is_complete(const FingerNearest *nearest)
{
	return nearest->searches == 0 && nearest->waiting_graphs == 0;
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
	finger_queue_end(&nearest->finds.pending);
}
