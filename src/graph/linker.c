/*
 * linker.c
 *	  Giving one node its outgoing edges: for INSERT, VACUUM and the build.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "graph/entry.h"
#include "graph/linker.h"

/* Bounds a search through a graph that is nearly all dead. */
#define SEARCH_MEMORY ((size_t) 4 * 1024 * 1024)

/* In epsilons.  A neighbour that is missed costs less here than in a query. */
#define LINK_MARGIN 0.0

static void
allocate_point(const FingerSpace *space, FingerPoint *point)
{
	finger_point_attach(space, point, palloc(2 * sizeof(float) * space->width));
}

static FingerVector *
copy_vector(const FingerSpace *space, const FingerVector *vector)
{
	return memcpy(palloc(finger_vector_size(space)), vector, finger_vector_size(space));
}

FingerLinker *
finger_linker_for_vector(FingerGraph *graph, const FingerVector *vector, int level,
						 int ef_construction)
{
	FingerLinker *linker = palloc0(sizeof(FingerLinker));
	const FingerStore *store = &graph->store;
	const FingerSpace *space = &store->model->space;
	FingerMethod method = FINGER_DEFAULT_METHOD;

	/* Until drafts get the index's codes their calibration is theory's, which underrates them. */
	method.mode = finger_resolve_mode(store->model, store->drafts && !store->model->trained
														? FINGER_MODE_DEFERRED
														: FINGER_MODE_AUTO);

	/* The paper's search is chosen for weak codes, so it keeps its own margin. */
	if (method.mode == FINGER_MODE_DEFERRED)
		method.margin = LINK_MARGIN;

	linker->graph = graph;
	linker->store = store;
	linker->level = level;
	linker->window = finger_link_window(ef_construction, store->layout->degree);
	linker->image = palloc(store->layout->slot_size);

	/* Edges join vectors as they are stored, so that is the point to search for. */
	allocate_point(space, &linker->point);
	finger_point_load(space, &linker->point, vector);
	finger_search_init(&linker->search, graph, &linker->point, FINGER_GOAL_LINK, method);
	linker->search.level_budget = (int64) FINGER_READ_COST * FINGER_LINK_READS * linker->window;
	linker->end = (FingerEnd){vector, linker->search.estimator.projection};
	return linker;
}

FingerLinker *
finger_linker_for_values(FingerGraph *graph, const float *values, int ef_construction)
{
	const FingerSpace *space = &graph->store.model->space;
	FingerVector *vector = palloc(finger_vector_size(space));
	FingerPoint point;

	allocate_point(space, &point);
	finger_point_set(space, &point, values);
	finger_vector_store(space, &point, vector);
	return finger_linker_for_vector(graph, vector, 0, ef_construction);
}

FingerLinker *
finger_linker_for_node(FingerGraph *graph, const FingerSlot *node, int ef_construction)
{
	const FingerStore *store = &graph->store;

	return finger_linker_for_vector(
		graph, copy_vector(&store->model->space, finger_slot_vector(store->layout, node)),
		node->level, ef_construction);
}

/* "distance" is what the search has found, or NaN. */
static inline FingerCandidate *
add_candidate(FingerLinker *linker, FingerId id, double distance)
{
	const FingerStore *store = linker->store;
	const FingerSpace *space = &store->model->space;
	FingerHold hold;
	const FingerSlot *slot = finger_store_read(store, id, &hold, linker->image);
	const FingerVector *vector = finger_slot_vector(store->layout, slot);
	bool live = store->drafts || finger_is_live_node(linker->graph, slot, linker->level);

	if (live && !store->resident)
		vector = copy_vector(space, vector);
	finger_store_release(store, &hold);
	if (!live)
		return NULL;

	/* A slot on a page may have been freed and reused since the search. */
	if (!store->drafts || isnan(distance))
	{
		CHECK_FOR_INTERRUPTS();
		distance = finger_link_distance(space, linker->end.vector, vector);
	}
	if (linker->ncandidates == linker->candidates_capacity)
		linker->candidates =
			finger_grow(linker->candidates, &linker->candidates_capacity, sizeof(FingerCandidate));
	linker->candidates[linker->ncandidates] =
		(FingerCandidate){.vector = vector, .distance = distance, .id = id};
	return &linker->candidates[linker->ncandidates++];
}

FingerCandidate *
finger_linker_consider(FingerLinker *linker, FingerId id)
{
	return add_candidate(linker, id, NAN);
}

void
finger_linker_gather(FingerLinker *linker, FingerId node, int window)
{
	FingerHeap *near = &linker->search.near;
	FingerHeap *far = &linker->search.far;
	size_t wanted = linker->found_copy ? 1 : (size_t) FINGER_LINK_CANDIDATES * window;
	size_t found = near->count;

	/* The heap gives up its farthest item first, and each pop frees the last element. */
	while (near->count > 0)
	{
		FingerItem item = finger_heap_pop(near);

		near->items[near->count] = item;
	}
	linker->ncandidates = 0;
	for (size_t i = 0; i < found && linker->ncandidates < wanted; i++)
		if (near->items[i].value != node)
			add_candidate(linker, near->items[i].value, -near->items[i].key);

	/* The nodes that were read on the way make good long edges. */
	while (far->count > 0 && linker->ncandidates < wanted)
	{
		FingerItem item = finger_heap_pop(far);

		if (item.value != node)
			add_candidate(linker, item.value, item.key);
	}
	if (!linker->store->drafts)
		finger_sort_candidates(linker->candidates, (int) linker->ncandidates);
}

static bool
found_other_than(const FingerSearch *search, FingerId node)
{
	return search->near.count > 1 ||
		   (search->near.count == 1 && search->near.items[0].value != node);
}

void
finger_linker_search(FingerLinker *linker, FingerId node, bool from_node, int window)
{
	FingerSearch *search = &linker->search;

	linker->found_copy = false;
	linker->epoch = finger_graph_refresh(linker->graph);
	search->memory_limit = linker->store->drafts ? SIZE_MAX : SEARCH_MEMORY;
	finger_search_descend(search, linker->level, window + (node != FINGER_NO_ID));
	if (from_node)
		finger_search_seed(search, node);

	/* Lost among dead nodes, we must still join the graph that the entry point is in. */
	if (!finger_search_run(search) || !found_other_than(search, node))
	{
		finger_search_avoid_dead(search);
		finger_search_seed(search, finger_entry_live_node(linker->graph, linker->level, node));
		finger_search_run(search);
	}
	finger_linker_gather(linker, node, window);
}

static bool
is_copy(const FingerLinker *linker, const FingerVector *vector)
{
	return finger_vector_is_copy(&linker->store->model->space, vector, linker->end.vector);
}

static bool
stop_at_copy(void *arg, const FingerSlot *slot, double distance)
{
	FingerLinker *linker = arg;

	if (!linker->found_copy && distance < linker->least_distance)
	{
		linker->least_distance = distance;
		linker->found_copy = is_copy(linker, finger_slot_vector(linker->store->layout, slot));
	}
	if (linker->found_copy)
		linker->search.budget = 0;
	return true;
}

void
finger_linker_seek_copy(FingerLinker *linker)
{
	linker->least_distance = INFINITY;
	linker->search.visitor = stop_at_copy;
	linker->search.visitor_arg = linker;
	finger_linker_search(linker, FINGER_NO_ID, false, linker->window);
	linker->search.visitor = NULL;
}

bool
finger_linker_has_copy(const FingerLinker *linker)
{
	return linker->ncandidates > 0 && is_copy(linker, linker->candidates[0].vector);
}

bool
finger_linker_expired(FingerLinker *linker)
{
	return finger_epoch(linker->graph) != linker->epoch;
}

static void
add_neighbours(FingerLinker *linker, const FingerSlot *node)
{
	const FingerLayout *layout = linker->store->layout;

	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, node, edge);
		FingerCandidate *candidate = NULL;

		if (target == FINGER_NO_ID)
			continue;
		for (size_t i = 0; i < linker->ncandidates && !candidate; i++)
			if (linker->candidates[i].id == target)
				candidate = &linker->candidates[i];
		if (!candidate)
			candidate = finger_linker_consider(linker, target);
		if (candidate)
			candidate->choice = FINGER_KEPT;
	}
	finger_sort_candidates(linker->candidates, (int) linker->ncandidates);
}

static inline bool
is_newly_chosen(const FingerCandidate *candidate)
{
	return candidate->choice == FINGER_CORE || candidate->choice == FINGER_FILL;
}

void
finger_linker_choose(FingerLinker *linker, const FingerSlot *node)
{
	const FingerStore *store = linker->store;
	int degree = store->layout->degree;
	int core_limit = degree / 2;

	if (node)
	{
		add_neighbours(linker, node);
		for (size_t i = 0; i < linker->ncandidates; i++)
			core_limit += linker->candidates[i].choice == FINGER_KEPT;
	}

	/* Equal limits would ask for core edges only.  On pages, each core edge costs a write. */
	core_limit = Min(core_limit, degree - 1);
	finger_select(&store->model->space, linker->candidates, (int) linker->ncandidates,
				  store->drafts ? core_limit : core_limit / 2, core_limit, degree);

	for (size_t i = 0; store->methods->expect_projection && i < linker->ncandidates; i++)
		if (is_newly_chosen(&linker->candidates[i]))
			store->methods->expect_projection(store->owner, linker->candidates[i].id);
	for (size_t i = 0; i < linker->ncandidates; i++)
		if (is_newly_chosen(&linker->candidates[i]))
			finger_linker_end(linker, i);
}

static const float *
project(FingerLinker *linker, const FingerCandidate *candidate)
{
	const FingerStore *store = linker->store;
	const FingerModel *model = store->model;
	float *projection = palloc(TYPEALIGN(FINGER_LANES, model->rank) * sizeof(float));

	if (store->methods->load_projection)
	{
		store->methods->load_projection(store->owner, candidate->id, projection);
		return projection;
	}
	if (!linker->project_scratch)
	{
		linker->project_scratch = palloc(finger_project_scratch_size(model));
		allocate_point(&model->space, &linker->other);
	}
	finger_point_load(&model->space, &linker->other, candidate->vector);
	finger_project(model, linker->other.centred, linker->other.norm, linker->project_scratch,
				   projection);
	return projection;
}

FingerEnd
finger_linker_end(FingerLinker *linker, size_t number)
{
	FingerCandidate *candidate = &linker->candidates[number];

	if (!candidate->projection)
		candidate->projection = project(linker, candidate);
	return (FingerEnd){candidate->vector, candidate->projection};
}

void
finger_linker_add_edges(FingerLinker *linker, FingerSlot *node)
{
	const FingerLayout *layout = linker->store->layout;
	bool had_edges = !finger_node_is_alone(layout, node);
	int gap = 0;

	for (size_t i = 0; i < linker->ncandidates; i++)
	{
		const FingerCandidate *candidate = &linker->candidates[i];

		/* Another backend may have added the edge since we looked. */
		if (!is_newly_chosen(candidate) || candidate->id == node->self ||
			(had_edges && finger_edge_find(layout, node, candidate->id) >= 0))
			continue;
		while (gap < layout->degree && finger_edge_target(layout, node, gap) != FINGER_NO_ID)
			gap++;
		if (gap == layout->degree)
			break;
		finger_edge_set(linker->store->model, layout, node, linker->end.projection, gap++,
						candidate->id, finger_linker_end(linker, i),
						candidate->choice == FINGER_CORE ? FINGER_EDGE_CORE : 0);
	}
}
