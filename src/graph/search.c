/*
 * search.c
 *	  Best-first search of one level of the graph, which can be resumed.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "graph/search.h"
#include "model/select.h"

/* The paper computes every distance in the first expansions of a level. */
#define EXACT_EXPANSIONS 5

/* The deferred margin shrinks once the window outgrows its first size, or this. */
#define FULL_MARGIN_WINDOW 16

/*
 * Any of the nodes that tie with the far end of the window will do.  A query stops
 * once it has read half a window of them, or this many, and no nearer node.
 */
#define LEAST_TIES 16

/* The edges of an upper node whose targets are announced together. */
#define ALTERNATIVES 3

double
finger_slot_distance(const FingerStore *store, FingerGoal goal, const FingerPoint *point,
					 const FingerSlot *slot)
{
	const FingerVector *vector = finger_slot_vector(store->layout, slot);
	double distance = finger_goal_distance(&store->model->space, goal, point, vector);

	if (unlikely(!isfinite(distance) || !isfinite(vector->square) || vector->square < 0 ||
				 !(finger_vector_error(vector) >= 0)))
		finger_corrupt(store->rel, finger_slot_block(store->layout, slot->self),
					   "The vector of slot %u is not finite.", slot->self);
	return distance;
}

void
finger_search_init(FingerSearch *search, const FingerGraph *graph, const FingerPoint *point,
				   FingerGoal goal, FingerMethod method)
{
	*search = (FingerSearch){
		.graph = graph,
		.point = point,
		.goal = goal,
		.mode = finger_resolve_mode(graph->store.model, method.mode),
		.memory_limit = SIZE_MAX,
		.level_budget = PG_INT64_MAX,
		.visited = finger_visited_create(&graph->store),
		.scratch = palloc(graph->store.layout->slot_size),
	};

	/* Only a deferred search looks at the edges of each node that it reads. */
	finger_reads_init(&search->queue, graph,
					  search->mode == FINGER_MODE_DEFERRED ? graph->store.layout->slot_size
														   : graph->store.layout->direction_offset);

	/* Whoever links needs the projection, whatever the mode. */
	if (search->mode == FINGER_MODE_PLAIN && goal == FINGER_GOAL_QUERY)
		return;
	search->matching = method.matching;
	search->margin_shrinks = method.margin < 0 && search->mode == FINGER_MODE_DEFERRED;
	if (method.margin < 0)
		method.margin = finger_mode_margin(search->mode, 1);
	finger_estimator_init(&search->estimator, graph->store.model, point, goal,
						  palloc(finger_estimator_storage_size(graph->store.model)));
	finger_estimator_tune(&search->estimator, method.matching, method.margin);
}

void
finger_search_start(FingerSearch *search, int level, size_t window)
{
	finger_forget_visits(&search->visited);
	search->level = level;
	search->window = window;
	search->retired = 0;
	search->budget = search->level_budget;
	search->full_margin_window = Max(window, FULL_MARGIN_WINDOW);
	finger_frontier_clear(&search->frontier);
	search->near.count = 0;
	search->far.count = 0;
	search->level_reads = search->reads;
	search->expansions = 0;
	search->down = FINGER_NO_ID;
	search->down_distance = INFINITY;
	search->down_is_live = false;
	search->down_gap = INFINITY;
	search->live_only = false;
	search->expanding = -INFINITY;
	search->slack = 0;
}

bool
finger_search_take(FingerSearch *search, FingerId id)
{
	return finger_set_visit(&search->visited, id, FINGER_TAKEN, false) != FINGER_TAKEN;
}

bool
finger_search_has_taken(const FingerSearch *search, FingerId id)
{
	return finger_visit_of(&search->visited, id) == FINGER_TAKEN;
}

/* The highest estimate that is worth a read. */
static inline double
reach(const FingerSearch *search)
{
	return finger_search_bound(search) + search->slack;
}

/* Set the reach to where the search would be sure enough. */
static inline void
judge(FingerSearch *search)
{
	const FingerAim *aim = &search->aim;

	if (!aim->by_sureness)
		return;
	search->slack = finger_gap_for(&search->doubt, aim->question, aim->sureness);
	if (!aim->may_stop_short)
		search->slack = Max(search->slack, 0);
	if (finger_search_is_spent(search))
		search->slack = Min(search->slack, 0);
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

	if (search->margin_shrinks && window > search->full_margin_window)
		finger_estimator_tune(
			&search->estimator, search->matching,
			finger_mode_margin(search->mode,
							   (double) window / (double) search->full_margin_window));
	while (search->near.count < search->window && search->far.count > 0)
		finger_heap_push(&search->near, negated(finger_heap_pop(&search->far)));
}

void
finger_search_aim(FingerSearch *search, const FingerAim *aim, double most_reads)
{
	search->aim = *aim;
	search->most_reads = most_reads;
	finger_search_widen(search, aim->window);
	if (search->level == 0)
		judge(search);
}

double
finger_search_least_estimate(const FingerSearch *search)
{
	const FingerHeap *frontier = &search->frontier.heap;

	if (search->mode != FINGER_MODE_DEFERRED)
		return search->expanding;
	return Min(finger_reads_least(&search->queue),
			   frontier->count > 0 ? frontier->items[0].key : INFINITY);
}

static inline bool
is_on_level(const FingerSearch *search, const FingerSlot *slot)
{
	if (!finger_slot_in_graph(search->graph, slot))
		return false;
	if (slot->kind == FINGER_SLOT_DEAD_NODE && !search->live_only)
		return slot->level == search->level;
	return finger_slot_is_live(slot, search->level);
}

/* An inner product is no length, so its nodes count as far apart. */
static double
shortest_edge(const FingerSearch *search, const FingerSlot *node)
{
	const FingerLayout *layout = search->graph->store.layout;
	const FingerSpace *space = &search->graph->store.model->space;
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

/*
 * Point an item at the first edge of its batch, from position item->tag on, that
 * may lead somewhere new.  Returns false if there is none.  An edge beyond the
 * bound will seldom be followed, so its target is not looked up until then.
 */
static pg_attribute_always_inline bool
advance_batch(const FingerSearch *search, FingerItem *item)
{
	const FingerStore *store = &search->graph->store;
	const FingerBatch *batch = finger_batch_at(&search->frontier, item->value);
	double bound = reach(search);

	for (; item->tag < FINGER_BATCH; item->tag++)
	{
		FingerId target = finger_batch_target(batch, item->tag);

		if (target == FINGER_NO_ID)
			return false;
		item->key = finger_batch_estimate(batch, item->tag);
		if (item->key > bound)
			return true;
		if (!finger_has_visited(&search->visited, target))
		{
			if (store->hints)
				finger_hints_expect(store->hints, finger_id_extent(store->layout, target));
			return true;
		}
	}
	return false;
}

static inline FingerId
item_target(const FingerSearch *search, FingerItem item)
{
	return finger_batch_target(finger_batch_at(&search->frontier, item.value), item.tag);
}

static inline void
make_batches(FingerSearch *search, const FingerSlot *slot, double distance)
{
	const FingerLayout *layout = search->graph->store.layout;

	finger_estimator_visit(&search->estimator, finger_slot_vector(layout, slot),
						   finger_slot_direction(layout, slot), distance);
	finger_frontier_estimate(&search->frontier, &search->estimator, layout, slot);
	if (search->mode == FINGER_MODE_DEFERRED)
		search->estimates += layout->degree;
}

static inline void
queue_edges(FingerSearch *search, const FingerSlot *slot, double distance)
{
	size_t first_batch = search->frontier.nbatches;

	make_batches(search, slot, distance);
	if (slot->kind == FINGER_SLOT_NODE)
		search->budget -= search->estimator.reliable ? FINGER_READ_COST : FINGER_BLIND_READ_COST;
	for (FingerItem item = {0, first_batch, 0}; item.value < search->frontier.nbatches;
		 item.value++, item.tag = 0)
		if (advance_batch(search, &item))
			finger_heap_push(&search->frontier.heap, item);
}

/* Take in a node.  A slot of any other kind was reached by a stale edge. */
static void
visit_node(FingerSearch *search, const FingerSlot *slot, double estimate)
{
	bool live = slot->kind == FINGER_SLOT_NODE;
	double distance =
		finger_slot_distance(&search->graph->store, search->goal, search->point, slot);

	search->distances++;
	if (search->level > 0)
	{
		if (search->least_gap > 0 && shortest_edge(search, slot) < search->least_gap)
		{
			/* A passed-over node's edges are still needed if the search starts there. */
			if (search->down != FINGER_NO_ID)
				return;
			live = false;
		}
		if (live == search->down_is_live ? distance < search->down_distance : live)
		{
			search->down_gap = shortest_edge(search, slot);
			search->down = slot->next;
			search->down_distance = distance;
			search->down_norm = finger_slot_vector(search->graph->store.layout, slot)->norm;
			search->down_is_live = live;
		}
	}
	else if (live && search->visitor && !search->visitor(search->visitor_arg, slot, distance))
	{
		/* An absent node's edges are still needed if the search starts there. */
		if (search->near.count > 0)
			return;
		live = false;
	}
	if (live)
		add_result(search, slot, distance);
	if (live && search->level == 0 && search->doubts)
	{
		/* In the other modes, the best guess at a node's distance is that of its neighbour. */
		finger_doubt_add(&search->doubt,
						 search->mode == FINGER_MODE_DEFERRED ? estimate : search->expanding,
						 distance);
		judge(search);
	}

	if (search->mode != FINGER_MODE_DEFERRED)
	{
		int step = Min(search->expansions, FINGER_STEPS) - 1;

		if (search->level == 0 && step >= 0)
		{
			search->steps.distances[step]++;
			search->steps.misses[step] += distance > finger_search_bound(search);
		}
		finger_heap_push(&search->frontier.heap,
						 (FingerItem){distance, slot->self, FINGER_UNEXPANDED});
		return;
	}
	queue_edges(search, slot, distance);
}

static inline const FingerSlot *
lock_slot(FingerSearch *search, FingerHold *hold)
{
	search->reads++;
	return finger_store_lock(&search->graph->store, hold, search->scratch);
}

static void
read_oldest(FingerSearch *search)
{
	FingerReads *queue = &search->queue;
	FingerHold *hold = finger_reads_oldest_hold(queue);
	FingerId down = search->down;
	const FingerSlot *slot;

	CHECK_FOR_INTERRUPTS();
	slot = lock_slot(search, hold);
	if (is_on_level(search, slot))
		visit_node(search, slot, finger_reads_item(queue, 0)->key);
	else
		finger_set_visit(&search->visited, hold->id, FINGER_PASSED, false);
	finger_store_release(&search->graph->store, hold);
	if (search->level > 0 && search->down != down && finger_reads_announce(queue))
		finger_slot_announce(search->graph->index, search->down);
	if (finger_reads_advance(queue))
		finger_reads_refill(queue, reach(search), &search->visited, &search->frontier.heap);
}

static void
drain(FingerSearch *search)
{
	while (search->queue.count > 0)
		read_oldest(search);
}

/* Put a slot in the queue, which must have room, unless it has been there. */
static inline void
enqueue(FingerSearch *search, FingerId id, double estimate)
{
	if (finger_set_visit(&search->visited, id, FINGER_TAKEN, true) == FINGER_UNVISITED)
		finger_reads_add(&search->queue, id, estimate);
}

/* Leave room for one more slot, and no more than "depth" in all. */
static inline void
make_room(FingerSearch *search, unsigned depth)
{
	if (search->queue.count >= depth)
		read_oldest(search);
}

static inline unsigned
queue_depth(const FingerSearch *search)
{
	return finger_reads_depth(&search->queue, search->level, search->goal,
							  search->reads - search->level_reads);
}

/* A descent reads one node at a time, so announce those that it tries if that is no nearer. */
static void
announce_alternatives(FingerSearch *search)
{
	FingerItem item = search->frontier.heap.items[0];

	for (int i = 0; i < ALTERNATIVES && advance_batch(search, &item) &&
					item.key <= finger_search_bound(search);
		 i++, item.tag++)
		finger_slot_announce(search->graph->index, item_target(search, item));
}

void
finger_search_seed(FingerSearch *search, FingerId id)
{
	if (id == FINGER_NO_ID)
		return;
	enqueue(search, id, -INFINITY);
	drain(search);
}

/* Read those neighbours of a node that its batches, from "first" on, let through. */
static void
follow_good_estimates(FingerSearch *search, size_t first)
{
	for (FingerItem item = {0, first, 0}; item.value < search->frontier.nbatches;
		 item.value++, item.tag = 0)
	{
		const FingerBatch *batch = finger_batch_at(&search->frontier, item.value);

		for (int i = 0; i < FINGER_BATCH; i++)
			search->estimates += batch->targets[i] != FINGER_NO_ID &&
								 !finger_has_visited(&search->visited, batch->targets[i]);
		while (advance_batch(search, &item))
		{
			if (!(item.key <= reach(search)))
			{
				finger_heap_push(&search->frontier.heap, item);
				break;
			}
			enqueue(search, item_target(search, item), item.key);
			make_room(search, FINGER_PIPELINE);
		}
	}
}

/* One step of HNSW's own search, or of the paper's. */
static void
expand(FingerSearch *search, FingerItem node)
{
	const FingerLayout *layout = search->graph->store.layout;
	bool estimate = search->mode == FINGER_MODE_PAPER && search->expansions >= EXACT_EXPANSIONS;
	size_t first_batch = search->frontier.nbatches;
	FingerId targets[FINGER_MAX_DEGREE];
	int count = 0;
	FingerHold hold;
	const FingerSlot *slot;

	search->expansions++;
	search->expanding = node.key;
	finger_store_expect(&search->graph->store, node.value, &hold, 0);
	slot = lock_slot(search, &hold);
	if (is_on_level(search, slot) && estimate)
		make_batches(search, slot, node.key);
	else if (is_on_level(search, slot))
		for (; count < layout->degree; count++)
			targets[count] = finger_edge_target(layout, slot, count);
	finger_store_release(&search->graph->store, &hold);

	follow_good_estimates(search, first_batch);
	for (int i = 0; i < count; i++)
		if (targets[i] != FINGER_NO_ID)
		{
			enqueue(search, targets[i], -INFINITY);
			make_room(search, FINGER_IN_FLIGHT);
		}
	drain(search);
}

static void
estimate_again(FingerSearch *search, FingerId id)
{
	FingerHold hold;
	const FingerSlot *slot;

	CHECK_FOR_INTERRUPTS();
	finger_store_expect(&search->graph->store, id, &hold, 0);
	slot = lock_slot(search, &hold);
	if (is_on_level(search, slot))
		queue_edges(search, slot,
					finger_slot_distance(&search->graph->store, search->goal, search->point, slot));
	finger_store_release(&search->graph->store, &hold);
}

/* Follow the best edge of the batch that tops the frontier. */
static inline void
follow_top_edge(FingerSearch *search)
{
	FingerItem item = search->frontier.heap.items[0];

	enqueue(search, item_target(search, item), item.key);
	item.tag++;
	if (advance_batch(search, &item))
		finger_heap_replace_top(&search->frontier.heap, item);
	else
		finger_heap_pop(&search->frontier.heap);

	/* The batches of a deep search outgrow the CPU's cache. */
	if (search->frontier.heap.count > 0 && search->frontier.heap.items[0].tag < FINGER_BATCH)
		finger_prefetch(finger_batch_at(&search->frontier, search->frontier.heap.items[0].value),
						sizeof(FingerBatch));
}

size_t
finger_search_memory(const FingerSearch *search)
{
	return search->frontier.nbatches * sizeof(FingerBatch) +
		   (search->frontier.heap.count + search->near.count + search->far.count) * 2 *
			   sizeof(FingerItem);
}

/* Come down to half of the limit: a quarter for the batches, and one for three half-empty heaps. */
static void
trim(FingerSearch *search)
{
	size_t items = search->memory_limit / 4 / (sizeof(FingerItem) * 3 * 2);
	size_t retired;

	finger_frontier_trim(&search->frontier, items, search->memory_limit / 4 / sizeof(FingerBatch));
	finger_heap_keep_least(&search->far, items);

	/* Only the far end of the window is ever looked at. */
	retired = finger_heap_keep_least(&search->near, items);
	search->retired += retired;
	search->window -= retired;
}

static inline bool
has_more_to_read(const FingerSearch *search)
{
	return search->frontier.heap.count > 0 && search->frontier.heap.items[0].key <= reach(search) &&
		   search->budget > 0 && search->ties <= Max(search->window / 2, LEAST_TIES);
}

bool
finger_search_run(FingerSearch *search)
{
	search->ties = 0;
	for (;;)
	{
		FingerHeap *frontier = &search->frontier.heap;

		if (!has_more_to_read(search))
		{
			if (search->queue.count == 0)
				return true;
			read_oldest(search);
		}
		else if (finger_search_memory(search) > search->memory_limit)
		{
			drain(search);
			if (!search->trims)
				return false;
			trim(search);
		}
		else if (frontier->items[0].tag == FINGER_FORGOTTEN)
			estimate_again(search, finger_heap_pop(frontier).value);
		else if (frontier->items[0].tag == FINGER_UNEXPANDED)
			expand(search, finger_heap_pop(frontier));
		else if (frontier->items[0].tag == FINGER_PUT_OFF)
		{
			FingerItem item = finger_heap_pop(frontier);

			enqueue(search, item.value, item.key);
			make_room(search, queue_depth(search));
		}
		else
		{
			if (search->level > 0 && finger_reads_announce(&search->queue))
				announce_alternatives(search);
			follow_top_edge(search);
			make_room(search, queue_depth(search));
		}
	}
}

void
finger_search_avoid_dead(FingerSearch *search)
{
	finger_frontier_clear(&search->frontier);
	search->live_only = true;
	search->memory_limit = SIZE_MAX;
}

void
finger_search_shrink(FingerSearch *search)
{
	finger_frontier_free(&search->frontier);
	finger_heap_free(&search->near);
	finger_heap_free(&search->far);
}
