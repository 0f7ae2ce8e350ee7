/*
 * linker.c
 *	  Giving one node its outgoing edges.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "graph/entry.h"
#include "graph/linker.h"
#include "storage/keys.h"

/* Bounds a search through a graph that is nearly all dead. */
#define SEARCH_MEMORY ((size_t) 4 * 1024 * 1024)

/* What a read counts for where the codes are of no use, and a search needs more of them. */
#define BLIND_READ 0.25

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

/* Ends a search of level 0 early.  Dead nodes do not count against its reads. */
static bool
watch_search(void *arg, const FingerSlot *slot, double distance)
{
	FingerLinker *linker = arg;
	FingerSearch *search = &linker->search;
	const FingerIndex *index = linker->index;

	if (linker->seeks_copy && !linker->found_copy && distance < linker->least_distance)
	{
		linker->least_distance = distance;
		linker->found_copy = finger_vector_is_copy(
			&index->model->space, finger_slot_vector(index->layout, slot), linker->end.vector);
	}
	if (search->mode == FINGER_MODE_DEFERRED)
		linker->reads += search->estimator.reliable ? 1 : BLIND_READ;
	if (linker->found_copy || linker->reads >= FINGER_LINK_READS * linker->window)
		search->budget = 0;
	return true;
}

static FingerLinker *
make_linker(FingerIndex *index, const FingerVector *vector, int level, int ef_construction)
{
	FingerLinker *linker = palloc0(sizeof(FingerLinker));
	FingerMethod method = FINGER_DEFAULT_METHOD;
	const FingerSpace *space = &index->model->space;

	/* The paper's search is chosen for weak codes, so it keeps its own margin. */
	if (finger_resolve_mode(index->model, method.mode) == FINGER_MODE_DEFERRED)
		method.margin = FINGER_LINK_MARGIN;

	linker->index = index;
	linker->level = level;
	linker->window = Max(ef_construction, index->layout->degree);
	linker->image = finger_slot_alloc(index);
	linker->project_scratch = palloc(finger_project_scratch_size(index->model));
	allocate_point(space, &linker->other);

	/* Edges join vectors as they are stored, so that is the point to search for. */
	allocate_point(space, &linker->point);
	finger_point_load(space, &linker->point, vector);
	finger_search_init(&linker->search, index, &linker->point, FINGER_GOAL_LINK, method);
	linker->search.visitor = watch_search;
	linker->search.visitor_arg = linker;
	linker->end = (FingerEnd){vector, linker->search.estimator.projection};
	return linker;
}

FingerLinker *
finger_linker_for_values(FingerIndex *index, const float *values, int ef_construction)
{
	const FingerSpace *space = &index->model->space;
	FingerVector *vector = palloc(finger_vector_size(space));
	FingerPoint point;

	allocate_point(space, &point);
	finger_point_set(space, &point, values);
	finger_vector_store(space, &point, vector);
	return make_linker(index, vector, 0, ef_construction);
}

FingerLinker *
finger_linker_for_node(FingerIndex *index, const FingerSlot *node, int ef_construction)
{
	return make_linker(index,
					   copy_vector(&index->model->space, finger_slot_vector(index->layout, node)),
					   node->level, ef_construction);
}

const float *
finger_linker_project(FingerLinker *linker, const FingerVector *vector)
{
	const FingerModel *model = linker->index->model;
	float *projection = palloc(model->rank * sizeof(float));

	finger_point_load(&model->space, &linker->other, vector);
	finger_project(model, linker->other.centred, linker->other.norm, linker->project_scratch,
				   projection);
	return projection;
}

FingerCandidate *
finger_linker_consider(FingerLinker *linker, FingerId id)
{
	FingerIndex *index = linker->index;
	const FingerSpace *space = &index->model->space;
	const FingerVector *vector = NULL;
	FingerCandidate *candidate;
	const FingerSlot *slot;
	FingerHold hold;

	CHECK_FOR_INTERRUPTS();
	finger_slot_locate(index, id, &hold);
	slot = finger_slot_lock(index, &hold, linker->image);
	if (finger_is_live_node(index, slot, linker->level))
		vector = copy_vector(space, finger_slot_vector(index->layout, slot));
	finger_slot_release(&hold);
	if (!vector)
		return NULL;

	if (linker->ncandidates == linker->candidates_capacity)
		linker->candidates =
			finger_grow(linker->candidates, &linker->candidates_capacity, sizeof(FingerCandidate));
	candidate = &linker->candidates[linker->ncandidates++];
	*candidate = (FingerCandidate){
		.vector = vector,
		.distance = finger_link_distance(space, linker->end.vector, vector),
		.id = id,
	};
	linker->projections = NULL;
	return candidate;
}

static void
sort_candidates(FingerLinker *linker)
{
	finger_sort_candidates(linker->candidates, (int) linker->ncandidates);
	linker->projections = NULL;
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
	FingerHeap *near = &search->near;
	size_t wanted;
	size_t found;

	linker->ncandidates = 0;
	linker->least_distance = INFINITY;
	linker->found_copy = false;
	linker->reads = 0;
	search->memory_limit = SEARCH_MEMORY;

	/* The epoch must be no newer than the entry point. */
	finger_meta_read(linker->index->file.rel, &linker->index->meta);
	linker->epoch = finger_epoch(linker->index);
	finger_index_select(linker->index, linker->index->key);
	finger_search_descend(search, linker->level, window + (node != FINGER_NO_ID));
	if (from_node)
		finger_search_seed(search, node);

	/* Lost among dead nodes, we must still join the graph that the entry point is in. */
	if (!finger_search_run(search) || !found_other_than(search, node))
	{
		finger_search_avoid_dead(search);
		finger_search_seed(search, finger_entry_live_node(linker->index, linker->level, node));
		finger_search_run(search);
	}

	/* The heap gives up the farthest first, and frees its last place each time. */
	wanted = linker->found_copy ? 1 : (size_t) FINGER_LINK_CANDIDATES * window;
	found = near->count;
	while (near->count > 0)
	{
		FingerItem item = finger_heap_pop(near);

		near->items[near->count] = item;
	}
	for (size_t i = 0; i < found && linker->ncandidates < wanted; i++)
		if (near->items[i].value != node)
			finger_linker_consider(linker, near->items[i].value);

	/* Those that were read on the way make good long edges. */
	while (search->far.count > 0 && linker->ncandidates < wanted)
	{
		FingerId id = finger_heap_pop(&search->far).value;

		if (id != node)
			finger_linker_consider(linker, id);
	}
	sort_candidates(linker);
}

bool
finger_linker_expired(FingerLinker *linker)
{
	return finger_epoch(linker->index) != linker->epoch;
}

static void
add_neighbours(FingerLinker *linker, const FingerSlot *node)
{
	const FingerLayout *layout = linker->index->layout;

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
	sort_candidates(linker);
}

void
finger_linker_choose(FingerLinker *linker, const FingerSlot *node)
{
	int degree = linker->index->layout->degree;
	int core_limit = degree / 2;

	if (node)
	{
		add_neighbours(linker, node);
		for (size_t i = 0; i < linker->ncandidates; i++)
			core_limit += linker->candidates[i].choice == FINGER_KEPT;
	}

	/* Equal limits would ask for core edges only. */
	finger_select(&linker->index->model->space, linker->candidates, (int) linker->ncandidates,
				  Min(core_limit, degree - 1) / 2, Min(core_limit, degree - 1), degree);
}

FingerEnd
finger_linker_end(FingerLinker *linker, size_t candidate)
{
	const FingerVector *vector = linker->candidates[candidate].vector;

	if (!linker->projections)
		linker->projections = palloc0(linker->ncandidates * sizeof(float *));
	if (!linker->projections[candidate])
		linker->projections[candidate] = finger_linker_project(linker, vector);
	return (FingerEnd){vector, linker->projections[candidate]};
}

void
finger_linker_add_edges(FingerLinker *linker, FingerSlot *image)
{
	const FingerLayout *layout = linker->index->layout;

	for (size_t i = 0; i < linker->ncandidates; i++)
	{
		const FingerCandidate *candidate = &linker->candidates[i];
		int gap;

		/* Another backend may have added the edge since we looked. */
		if ((candidate->choice != FINGER_CORE && candidate->choice != FINGER_FILL) ||
			candidate->id == image->self || finger_edge_find(layout, image, candidate->id) >= 0)
			continue;
		gap = finger_edge_find(layout, image, FINGER_NO_ID);
		if (gap < 0)
			break;
		finger_edge_set(linker->index->model, layout, image, linker->end.projection, gap,
						candidate->id, finger_linker_end(linker, i),
						candidate->choice == FINGER_CORE ? FINGER_EDGE_CORE : 0);
	}
}
