/*
 * search.c
 *	  Best-first search of one level of the graph, which can be resumed.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "graph/batch.h"
#include "model/select.h"

/* The paper computes every distance in the first expansions of a level. */
#define EXACT_EXPANSIONS 5

/* Below these correlations the codes mislead a mode more than they help it. */
#define DEFERRED_CORRELATION 0.65
#define PAPER_CORRELATION 0.4

#define DEFERRED_MARGIN 0.5
#define PAPER_MARGIN 1.0

/* How the deferred margin shrinks once the window outgrows its first size, or this. */
#define FULL_MARGIN_WINDOW 16
#define MARGIN_PER_DOUBLING 0.3
#define LEAST_MARGIN (-0.25)

/*
 * Any of the nodes that tie with the far end of the window will do.  A query stops
 * once it has read half a window of them, or this many, and no nearer node.
 */
#define LEAST_TIES 16

FingerMode
finger_resolve_mode(const FingerModel *model, FingerMode mode)
{
	double correlation = model->calibration.correlation;

	if (!finger_has_codes(model))
		return FINGER_MODE_PLAIN;
	if (mode != FINGER_MODE_AUTO)
		return mode;

	/* int8 codes stop at a rank that is just enough for the paper's search. */
	if (correlation >= (model->code == FINGER_CODE_SIGN ? DEFERRED_CORRELATION : 0.9))
		return FINGER_MODE_DEFERRED;
	/* Codes that coarse miss the best inner products, which lie far off the usual directions. */
	if (!finger_traits(model->space.metric)->is_length)
		return FINGER_MODE_PLAIN;
	return correlation >= PAPER_CORRELATION ? FINGER_MODE_PAPER : FINGER_MODE_PLAIN;
}

double
finger_slot_distance(const FingerIndex *index, FingerGoal goal, const FingerPoint *point,
					 const FingerSlot *slot)
{
	const FingerVector *vector = finger_slot_vector(index->layout, slot);
	double distance = finger_goal_distance(&index->model->space, goal, point, vector);

	if (unlikely(!isfinite(distance) || !isfinite(vector->square) || vector->square < 0 ||
				 !(finger_vector_error(vector) >= 0)))
		finger_corrupt(index->file.rel, finger_slot_block(index->layout, slot->self),
					   "The vector of slot %u is not finite.", slot->self);
	return distance;
}

void
finger_search_init(FingerSearch *search, FingerIndex *index, const FingerPoint *point,
				   FingerGoal goal, FingerMethod method)
{
	*search = (FingerSearch){
		.index = index,
		.point = point,
		.goal = goal,
		.mode = finger_resolve_mode(index->model, method.mode),
		.memory_limit = SIZE_MAX,
		.visited = visited_create(CurrentMemoryContext, FIRST_VISITS, NULL),
		.scratch = finger_slot_alloc(index),
	};

	/* Whoever links needs the projection, whatever the mode. */
	if (search->mode == FINGER_MODE_PLAIN && goal == FINGER_GOAL_QUERY)
		return;
	search->matching = method.matching;
	search->margin_shrinks = method.margin < 0 && search->mode == FINGER_MODE_DEFERRED;
	if (method.margin < 0)
		method.margin = search->mode == FINGER_MODE_DEFERRED ? DEFERRED_MARGIN : PAPER_MARGIN;
	finger_estimator_init(&search->estimator, index->model, point, goal,
						  palloc(finger_estimator_storage_size(index->model)));
	finger_estimator_tune(&search->estimator, method.matching, method.margin);
}

void
finger_search_start(FingerSearch *search, int level, size_t window)
{
	forget_visits(search);
	search->level = level;
	search->window = window;
	search->retired = 0;
	search->budget = PG_INT64_MAX;
	search->full_margin_window = Max(window, FULL_MARGIN_WINDOW);
	search->frontier.count = 0;
	search->near.count = 0;
	search->far.count = 0;
	search->nbatches = 0;
	search->expansions = 0;
	search->down = FINGER_NO_ID;
	search->down_distance = INFINITY;
	search->down_is_live = false;
	search->down_gap = INFINITY;
	search->live_only = false;
}

bool
finger_search_take(FingerSearch *search, FingerId id)
{
	return set_visit(search, id, TAKEN, false) != TAKEN;
}

bool
finger_search_has_taken(const FingerSearch *search, FingerId id)
{
	return get_visit(search, id) == TAKEN;
}

static inline FingerItem
negated(FingerItem item)
{
	item.key = -item.key;
	return item;
}

static inline void
add_result(FingerSearch *search, const FingerSlot *node, double distance)
{
	FingerItem item = {distance, node->self, node->next};
	double bound;

	if (search->near.count < search->window)
	{
		finger_heap_push(&search->near, negated(item));
		return;
	}
	bound = -search->near.items[0].key;
	if (distance == bound)
		search->ties += search->level == 0 && search->goal == FINGER_GOAL_QUERY &&
						search->mode != FINGER_MODE_PAPER;
	else if (distance < bound)
		search->ties = 0;

	if (distance < bound)
	{
		FingerItem farthest = negated(search->near.items[0]);

		finger_heap_replace_top(&search->near, negated(item));
		item = farthest;
	}
	finger_heap_push(&search->far, item);
}

void
finger_search_widen(FingerSearch *search, size_t window)
{
	if (window <= search->retired + search->window)
		return;
	search->window = window - search->retired;

	/*
	 * In a wide window each node is estimated from many neighbours and read on
	 * the lowest estimate, which is margin enough.
	 */
	if (search->margin_shrinks && window > search->full_margin_window)
	{
		double doublings = log2((double) window / (double) search->full_margin_window);

		finger_estimator_tune(&search->estimator, search->matching,
							  Max(DEFERRED_MARGIN - MARGIN_PER_DOUBLING * doublings, LEAST_MARGIN));
	}
	while (search->near.count < search->window && search->far.count > 0)
		finger_heap_push(&search->near, negated(finger_heap_pop(&search->far)));
}

static inline bool
is_on_level(const FingerSearch *search, const FingerSlot *slot)
{
	if (!finger_slot_in_graph(search->index, slot))
		return false;
	if (slot->kind == FINGER_SLOT_DEAD_NODE && !search->live_only)
		return slot->level == search->level;
	return finger_slot_is_live(slot, search->level);
}

/* An inner product is no length, so its nodes count as far apart. */
static double
shortest_edge(const FingerSearch *search, const FingerSlot *node)
{
	const FingerLayout *layout = search->index->layout;
	const FingerSpace *space = &search->index->model->space;
	double shortest = INFINITY;

	if (search->goal == FINGER_GOAL_QUERY && !finger_traits(space->metric)->is_length)
		return shortest;
	for (int number = 0; number < layout->groups; number++)
	{
		const FingerEdgeGroup *group = finger_slot_group(layout, node, number);
		double lengths[FINGER_LANES];

		finger_edge_lengths(space, search->goal, finger_slot_vector(layout, node), group, lengths);
		for (int lane = 0; lane < FINGER_LANES; lane++)
			if (finger_group_targets(group)[lane] != FINGER_NO_ID)
				shortest = Min(lengths[lane], shortest);
	}
	return shortest;
}

static inline void
queue_edges(FingerSearch *search, const FingerSlot *slot, double distance)
{
	size_t first_batch = search->nbatches;

	make_batches(search, slot, distance);
	search->budget -= search->estimator.reliable;
	for (FingerItem item = {0, first_batch, 0}; item.value < search->nbatches;
		 item.value++, item.tag = 0)
		if (advance_batch(search, &item))
			finger_heap_push(&search->frontier, item);
}

/* Take in a node.  A slot of any other kind was reached by a stale edge. */
static void
visit_node(FingerSearch *search, const FingerSlot *slot)
{
	bool live = slot->kind == FINGER_SLOT_NODE;
	double distance = finger_slot_distance(search->index, search->goal, search->point, slot);

	search->distances++;
	if (search->level > 0)
	{
		if (search->least_gap > 0 && shortest_edge(search, slot) < search->least_gap)
		{
			/* Its edges are still needed if it is where the search starts. */
			if (search->down != FINGER_NO_ID)
				return;
			live = false;
		}
		if (live == search->down_is_live ? distance < search->down_distance : live)
		{
			search->down_gap = shortest_edge(search, slot);
			search->down = slot->next;
			search->down_distance = distance;
			search->down_norm = finger_slot_vector(search->index->layout, slot)->norm;
			search->down_is_live = live;
		}
	}
	else if (live && search->visitor && !search->visitor(search->visitor_arg, slot, distance))
	{
		/* Its edges are still needed if it is where the search starts. */
		if (search->near.count > 0)
			return;
		live = false;
	}
	if (live)
		add_result(search, slot, distance);

	if (search->mode != FINGER_MODE_DEFERRED)
	{
		int step = Min(search->expansions, FINGER_STEPS) - 1;

		if (search->level == 0 && step >= 0)
		{
			search->steps.distances[step]++;
			search->steps.misses[step] += distance > finger_search_bound(search);
		}
		finger_heap_push(&search->frontier, (FingerItem){distance, slot->self, UNEXPANDED});
		return;
	}
	queue_edges(search, slot, distance);
}

/* Find a slot, and start to fetch its first "size" bytes. */
static inline void
locate_slot(FingerSearch *search, FingerId id, FingerHold *hold, size_t size)
{
	if (search->source)
	{
		hold->id = id;
		search->source->prefetch(search->source, id, size);
		return;
	}
	finger_slot_locate(search->index, id, hold);
	finger_slot_prefetch(search->index, hold, size);
}

static inline const FingerSlot *
lock_slot(FingerSearch *search, FingerHold *hold)
{
	search->reads++;
	if (search->source)
		return search->source->lock(search->source, hold->id);
	return finger_slot_lock(search->index, hold, search->scratch);
}

static inline void
release_slot(FingerSearch *search, FingerHold *hold)
{
	if (search->source)
		search->source->release(search->source, hold->id);
	else
		finger_slot_release(hold);
}

static void
read_oldest(FingerSearch *search)
{
	FingerHold *hold = &search->pipeline[search->dequeued++ % FINGER_PIPELINE];
	const FingerSlot *slot;

	CHECK_FOR_INTERRUPTS();
	slot = lock_slot(search, hold);
	if (is_on_level(search, slot))
		visit_node(search, slot);
	else
		set_visit(search, hold->id, PASSED, false);
	release_slot(search, hold);
}

static void
drain(FingerSearch *search)
{
	while (search->dequeued != search->enqueued)
		read_oldest(search);
}

/* Put a slot in the pipeline, which must have room, unless it has been there. */
static void
enqueue(FingerSearch *search, FingerId id)
{
	const FingerLayout *layout = search->index->layout;
	FingerHold *hold = &search->pipeline[search->enqueued % FINGER_PIPELINE];

	if (set_visit(search, id, TAKEN, true) != UNVISITED)
		return;
	locate_slot(search, id, hold,
				search->mode == FINGER_MODE_DEFERRED ? layout->slot_size
													 : layout->direction_offset);
	search->enqueued++;
}

/* Leave room for one more slot, and no more than "depth" in all. */
static inline void
throttle(FingerSearch *search, unsigned depth)
{
	if (search->enqueued - search->dequeued >= depth)
		read_oldest(search);
}

void
finger_search_seed(FingerSearch *search, FingerId id)
{
	if (id == FINGER_NO_ID)
		return;
	enqueue(search, id);
	drain(search);
}

/* Read those neighbours of a node that its batches, from "first" on, let through. */
static void
follow_good_estimates(FingerSearch *search, size_t first)
{
	for (FingerItem item = {0, first, 0}; item.value < search->nbatches; item.value++, item.tag = 0)
	{
		const FingerBatch *batch = batch_at(search, item.value);

		for (int i = 0; i < FINGER_BATCH; i++)
			search->estimates +=
				batch->targets[i] != FINGER_NO_ID && !has_visited(search, batch->targets[i]);
		while (advance_batch(search, &item))
		{
			if (!(item.key <= finger_search_bound(search)))
			{
				finger_heap_push(&search->frontier, item);
				break;
			}
			enqueue(search, batch_target(search, item));
			throttle(search, FINGER_PIPELINE);
		}
	}
}

/* One step of HNSW's own search, or of the paper's. */
static void
expand(FingerSearch *search, FingerItem node)
{
	const FingerLayout *layout = search->index->layout;
	bool estimate = search->mode == FINGER_MODE_PAPER && search->expansions >= EXACT_EXPANSIONS;
	size_t first_batch = search->nbatches;
	FingerId targets[FINGER_MAX_DEGREE];
	int count = 0;
	FingerHold hold;
	const FingerSlot *slot;

	search->expansions++;
	locate_slot(search, node.value, &hold, 0);
	slot = lock_slot(search, &hold);
	if (is_on_level(search, slot) && estimate)
		make_batches(search, slot, node.key);
	else if (is_on_level(search, slot))
		for (; count < layout->degree; count++)
			targets[count] = finger_edge_target(layout, slot, count);
	release_slot(search, &hold);

	follow_good_estimates(search, first_batch);
	for (int i = 0; i < count; i++)
		if (targets[i] != FINGER_NO_ID)
		{
			enqueue(search, targets[i]);
			throttle(search, FINGER_PIPELINE);
		}
	drain(search);
}

static void
estimate_again(FingerSearch *search, FingerId id)
{
	FingerHold hold;
	const FingerSlot *slot;

	CHECK_FOR_INTERRUPTS();
	locate_slot(search, id, &hold, 0);
	slot = lock_slot(search, &hold);
	if (is_on_level(search, slot))
		queue_edges(search, slot,
					finger_slot_distance(search->index, search->goal, search->point, slot));
	release_slot(search, &hold);
}

/* Follow the best edge of the batch that tops the frontier. */
static inline void
follow_top_edge(FingerSearch *search)
{
	FingerItem item = search->frontier.items[0];

	enqueue(search, batch_target(search, item));
	item.tag++;
	if (advance_batch(search, &item))
		finger_heap_replace_top(&search->frontier, item);
	else
		finger_heap_pop(&search->frontier);

	/* The batches of a deep search outgrow the CPU's cache. */
	if (search->frontier.count > 0 && search->frontier.items[0].tag < FINGER_BATCH)
		finger_prefetch(batch_at(search, search->frontier.items[0].value), sizeof(FingerBatch));
}

size_t
finger_search_memory(const FingerSearch *search)
{
	return search->nbatches * sizeof(FingerBatch) +
		   (search->frontier.count + search->near.count + search->far.count) * 2 *
			   sizeof(FingerItem);
}

static inline bool
has_more_to_read(const FingerSearch *search)
{
	return search->frontier.count > 0 &&
		   search->frontier.items[0].key <= finger_search_bound(search) && search->budget > 0 &&
		   search->ties <= Max(search->window / 2, LEAST_TIES);
}

bool
finger_search_run(FingerSearch *search)
{
	/* A greedy descent gains nothing from reading ahead. */
	unsigned depth = search->level > 0 ? 1 : FINGER_PIPELINE;

	search->ties = 0;
	for (;;)
	{
		FingerHeap *frontier = &search->frontier;

		if (!has_more_to_read(search))
		{
			if (search->dequeued == search->enqueued)
				return true;
			read_oldest(search);
		}
		else if (finger_search_memory(search) > search->memory_limit)
		{
			drain(search);
			if (!search->trims)
				return false;
			finger_search_trim(search);
		}
		else if (frontier->items[0].tag == FORGOTTEN)
			estimate_again(search, finger_heap_pop(frontier).value);
		else if (frontier->items[0].tag == UNEXPANDED)
			expand(search, finger_heap_pop(frontier));
		else
		{
			follow_top_edge(search);
			throttle(search, depth);
		}
	}
}

void
finger_search_avoid_dead(FingerSearch *search)
{
	search->frontier.count = 0;
	search->nbatches = 0;
	search->live_only = true;
	search->memory_limit = SIZE_MAX;
}

void
finger_search_shrink(FingerSearch *search)
{
	FingerHeap *heaps[] = {&search->frontier, &search->near, &search->far};

	for (size_t i = 0; i < lengthof(heaps); i++)
	{
		if (heaps[i]->items)
			pfree(heaps[i]->items);
		*heaps[i] = (FingerHeap){0};
	}
	while (search->nchunks > 0)
		pfree(search->chunks[--search->nchunks]);
	search->nbatches = 0;
}
