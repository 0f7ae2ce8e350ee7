/*
 * link.c
 *	  Giving the nodes of a build their edges.
 *
 * This is what an insert does, without its concern for nodes that die, and with
 * each node's projection at hand.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "construct/link.h"
#include "graph/backlink.h"
#include "graph/evict.h"

/*
 * All nodes that a search reads are candidates.  The noisier the codes, the longer
 * it would go on before it is sure, but what it finds late seldom becomes an edge.
 * Where codes are good it is sure too soon, and has seen nothing beyond the row's own
 * cluster.  These limits are multiples of ef_construction.
 */
#define LEAST_READS 1
#define READ_BUDGET 3
#define MAX_CANDIDATES 2

/*
 * Half the window will do for a row whose neighbours stand out: a quarter of them
 * are this many times nearer, in squares, than the farthest.  Outliers and rows in
 * many dimensions have no such contrast, and need more candidates.
 */
#define CONTRAST 1.08

/* In epsilons.  A neighbour that is missed costs less here than in a query. */
#define LINK_MARGIN 0.0

/* The window in which a row's cell is looked for, and the reads that this may take. */
#define CELL_WINDOW 6
#define CELL_BUDGET 40

struct FingerLinking
{
	FingerSlotSource source;
	FingerDrafts *nodes;
	FingerIndex index; /* only what a search looks at */
	FingerCache cache;
	int window; /* ef_construction, or the degree if that is more */
	int max_candidates;

	/* The row that is being linked. */
	FingerDraft row;
	FingerEnd end;
	FingerPoint point;
	FingerSearch search;

	FingerCandidate *candidates;
	int ncandidates;
	char *vectors;      /* copies of theirs, unless the nodes are resident */
	float *projections; /* of the chosen ones, each at its candidate's tag */
};

static void
prefetch_slot(FingerSlotSource *source, FingerId id, size_t size)
{
	const FingerArray *records = &((FingerLinking *) source)->nodes->array;
	const char *line = (const char *) finger_element_line(records, id);

	if (!records->resident)
		finger_prefetch(line, FINGER_LINE_HEADER);
	finger_prefetch(line + FINGER_LINE_HEADER + sizeof(FingerDraft), size);
}

static const FingerSlot *
lock_slot(FingerSlotSource *source, FingerId id)
{
	return finger_draft_slot(finger_draft_read(((FingerLinking *) source)->nodes, id));
}

static void
release_slot(FingerSlotSource *source, FingerId id)
{
	finger_draft_end_read(((FingerLinking *) source)->nodes, id);
}

static int
window_of(const FingerDraftsPlan *plan)
{
	return Max(plan->ef_construction, plan->degree);
}

static int
max_candidates(const FingerDraftsPlan *plan)
{
	return MAX_CANDIDATES * window_of(plan);
}

size_t
finger_linking_memory(const FingerDraftsPlan *plan)
{
	if (plan->nodes.lines == plan->nodes.count)
		return 0;
	return max_candidates(plan) * finger_vector_size(&plan->space);
}

FingerLinking *
finger_linking_create(FingerDrafts *nodes)
{
	FingerLinking *linking = palloc0(sizeof(FingerLinking));
	const FingerSpace *space = &nodes->model.space;
	int degree = nodes->plan->degree;

	linking->source = (FingerSlotSource){prefetch_slot, lock_slot, release_slot};
	linking->nodes = nodes;
	linking->cache.blocks = nodes->plan->count >> nodes->layout.id_shift;
	linking->index.cache = &linking->cache;
	linking->index.model = &nodes->model;
	linking->index.layout = &nodes->layout;
	linking->window = window_of(nodes->plan);
	linking->max_candidates = max_candidates(nodes->plan);
	linking->end.vector = palloc(finger_vector_size(space));
	finger_point_attach(space, &linking->point, palloc(2 * sizeof(float) * space->width));
	linking->candidates = palloc(linking->max_candidates * sizeof(FingerCandidate));
	linking->vectors = palloc(finger_linking_memory(nodes->plan));
	linking->projections = palloc((size_t) (degree + 1) * nodes->model.rank * sizeof(float));
	return linking;
}

/* Prepare to search for a row. */
static void
begin_row(FingerLinking *linking, FingerId id)
{
	FingerDrafts *nodes = linking->nodes;
	const FingerSpace *space = &nodes->model.space;
	const FingerDraft *node = finger_draft_read(nodes, id);
	FingerMeta *meta = &linking->index.meta;
	int degree = nodes->plan->degree;

	linking->row = *node;
	memcpy((void *) linking->end.vector, finger_draft_vector(nodes, node),
		   finger_vector_size(space));
	finger_draft_end_read(nodes, id);

	meta->entry_level = finger_row_level(degree, linking->row.graph.rows, 0);
	meta->entry = finger_graph_node(degree, linking->row.graph, (int) meta->entry_level, 0);
	finger_point_load(space, &linking->point, linking->end.vector);
	finger_search_init(&linking->search, &linking->index, &linking->point, FINGER_GOAL_LINK,
					   (FingerMethod){FINGER_MODE_DEFERRED, 0, true});
	finger_estimator_tune(&linking->search.estimator, true, LINK_MARGIN);
	linking->search.source = &linking->source;
	linking->end.projection = linking->search.estimator.projection;
}

static void
add_candidate(FingerLinking *linking, FingerId id, double distance)
{
	FingerDrafts *nodes = linking->nodes;
	size_t size = finger_vector_size(&nodes->model.space);
	const FingerVector *vector = finger_draft_vector(nodes, finger_draft_read(nodes, id));

	if (!nodes->array.resident)
		vector = memcpy(linking->vectors + linking->ncandidates * size, vector, size);
	finger_draft_end_read(nodes, id);
	linking->candidates[linking->ncandidates++] =
		(FingerCandidate){.vector = vector, .distance = distance, .id = id};
}

static bool
has_contrast(const FingerSearch *search)
{
	double bound = finger_search_bound(search);
	size_t clear = 0;

	for (size_t i = 0; i < search->near.count; i++)
		clear += -search->near.items[i].key * CONTRAST < bound;
	return 4 * clear >= search->near.count;
}

/*
 * Run the search, and make the nodes that it read the candidates, nearest first.
 * Those beyond its window cost nothing more, and make good long edges.
 */
static void
find_candidates(FingerLinking *linking)
{
	FingerSearch *search = &linking->search;
	FingerHeap *near = &search->near;
	size_t found;

	search->budget = (int64) READ_BUDGET * linking->window;
	finger_search_run(search);
	if (has_contrast(search))
		search->budget -= (int64) (READ_BUDGET - LEAST_READS) * linking->window;
	if (search->budget > 0)
	{
		finger_search_widen(search, linking->window);
		finger_search_run(search);
	}
	linking->ncandidates = 0;

	/* The heap gives up the farthest first, and frees its last place each time. */
	found = near->count;
	while (near->count > 0)
	{
		FingerItem item = finger_heap_pop(near);

		near->items[near->count] = item;
	}
	for (size_t i = 0; i < found; i++)
		add_candidate(linking, near->items[i].value, -near->items[i].key);
	while (search->far.count > 0 && linking->ncandidates < linking->max_candidates)
	{
		FingerItem item = finger_heap_pop(&search->far);

		add_candidate(linking, item.value, item.key);
	}
}

static float *
projection_at(const FingerLinking *linking, int place)
{
	return linking->projections + (size_t) place * linking->nodes->model.rank;
}

/* Offer a node an edge to "id".  Returns whether that is now an anchor, if "flags" ask for one. */
static bool
offer_edge(FingerLinking *linking, FingerId from, FingerId id, int flags)
{
	FingerDrafts *nodes = linking->nodes;
	const FingerLayout *layout = &nodes->layout;
	FingerDraft *node = finger_draft_write(nodes, from);
	FingerSlot *slot = finger_draft_slot(node);
	float *projection = projection_at(linking, layout->degree);
	int edge;

	if (flags & FINGER_EDGE_ANCHOR &&
		finger_count_anchors(layout, slot) >= finger_anchor_limit(layout->degree))
		flags &= ~FINGER_EDGE_ANCHOR;
	edge = finger_edge_find(layout, slot, id);
	if (edge >= 0)
		flags |= finger_edge_flags(layout, slot, edge);
	else
		edge = finger_make_room(
			layout, &linking->search.estimator, linking->candidates, linking->ncandidates, slot,
			finger_link_distance(&nodes->model.space, finger_slot_vector(layout, slot),
								 linking->end.vector),
			&flags);
	if (edge >= 0)
	{
		finger_projection_load(&nodes->model, finger_draft_projection(nodes, node), projection);
		finger_edge_set(&nodes->model, layout, slot, projection, edge, id, linking->end, flags);
	}
	finger_draft_end_write(nodes, from);
	return (flags & FINGER_EDGE_ANCHOR) != 0;
}

/* One of the nodes that a node anchors if it has its fill of them, else perhaps itself. */
static FingerId
pick_anchored(FingerLinking *linking, FingerId id, uint32 random)
{
	const FingerLayout *layout = &linking->nodes->layout;
	const FingerSlot *slot = finger_draft_slot(finger_draft_read(linking->nodes, id));
	FingerId target = id;

	random %= finger_anchor_limit(layout->degree);
	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_flags(layout, slot, edge) & FINGER_EDGE_ANCHOR && random-- == 0)
			target = finger_edge_target(layout, slot, edge);
	finger_draft_end_read(linking->nodes, id);
	return target;
}

static void
link_back(FingerLinking *linking, FingerId id)
{
	const int both = FINGER_EDGE_CORE | FINGER_EDGE_ANCHOR;
	FingerId from = linking->candidates[0].id;
	bool anchored = false;

	for (int i = 0; i < linking->ncandidates; i++)
		if (linking->candidates[i].choice == FINGER_CORE)
			anchored |= offer_edge(linking, linking->candidates[i].id, id,
								   anchored ? FINGER_EDGE_CORE : both);

	/* The hubs of some data have their fill of anchors.  Those form a tree, whose leaves do not. */
	for (uint32 step = 0; !anchored; step++)
	{
		CHECK_FOR_INTERRUPTS();
		from = pick_anchored(linking, from, murmurhash32(id + step));
		anchored = offer_edge(linking, from, id, both);
	}
}

/* What linking needs of a node beside the slot, which the search has read. */
static void
prefetch_neighbour(const FingerDrafts *nodes, FingerId id)
{
	finger_prefetch(finger_element_line(&nodes->array, id), FINGER_LINE_HEADER);
	finger_prefetch(finger_draft_projection(nodes, finger_draft_address(nodes, id)),
					nodes->model.rank * sizeof(int16));
}

/* Link a node to the best of the candidates, and those to it. */
static void
connect_node(FingerLinking *linking, FingerId id)
{
	FingerDrafts *nodes = linking->nodes;
	const FingerModel *model = &nodes->model;
	const FingerLayout *layout = &nodes->layout;
	bool first_is_alone = false;
	FingerDraft *node;
	FingerSlot *slot;
	int edges = 0;

	finger_select(&model->space, linking->candidates, linking->ncandidates, layout->degree / 2,
				  layout->degree / 2, layout->degree);
	for (int i = 0; i < linking->ncandidates; i++)
		if (linking->candidates[i].choice != FINGER_UNCHOSEN)
			prefetch_neighbour(nodes, linking->candidates[i].id);
	for (int i = 0; i < linking->ncandidates; i++)
	{
		FingerCandidate *candidate = &linking->candidates[i];
		const FingerDraft *target;

		if (candidate->choice == FINGER_UNCHOSEN)
			continue;
		candidate->tag = edges++;
		target = finger_draft_read(nodes, candidate->id);
		finger_projection_load(model, finger_draft_projection(nodes, target),
							   projection_at(linking, candidate->tag));
		if (i == 0)
			first_is_alone =
				finger_edge_target(layout, finger_draft_slot(target), 0) == FINGER_NO_ID;
		finger_draft_end_read(nodes, candidate->id);
	}

	node = finger_draft_write(nodes, id);
	slot = finger_draft_slot(node);
	node->linked = true;
	finger_projection_store(model, linking->end.projection, finger_draft_projection(nodes, node));
	for (int i = 0; i < linking->ncandidates; i++)
	{
		const FingerCandidate *candidate = &linking->candidates[i];

		if (candidate->choice != FINGER_UNCHOSEN)
			finger_edge_set(model, layout, slot, linking->end.projection, candidate->tag,
							candidate->id,
							(FingerEnd){candidate->vector, projection_at(linking, candidate->tag)},
							candidate->choice == FINGER_CORE ? FINGER_EDGE_CORE : 0);
	}

	/* The first node of a level had nobody to anchor it. */
	if (first_is_alone)
		finger_edge_set_flags(layout, slot, 0, FINGER_EDGE_CORE | FINGER_EDGE_ANCHOR);
	finger_draft_end_write(nodes, id);
	link_back(linking, id);
}

void
finger_link_row(FingerLinking *linking, FingerId id)
{
	FingerDrafts *nodes = linking->nodes;
	FingerSearch *search = &linking->search;
	FingerDraft row = finger_draft_get(nodes, id);
	int degree = nodes->plan->degree;
	uint32 number = id - row.graph.first;

	if (row.linked || row.original != FINGER_NO_ID)
		return;
	begin_row(linking, id);
	if (row.cell == FINGER_NO_ID)
		finger_search_descend(search, 0, linking->window);
	else
	{
		/* The descent was made when the row was given its cell. */
		finger_search_start(search, 0, linking->window / 2);
		finger_search_seed(search, row.cell - row.graph.rows);
	}
	find_candidates(linking);
	if (finger_vector_is_copy(&nodes->model.space, linking->candidates[0].vector,
							  linking->end.vector))
	{
		finger_draft_write(nodes, id)->original = linking->candidates[0].id;
		finger_draft_end_write(nodes, id);
		return;
	}

	/* From the bottom up, so that a descent never comes to a node without edges. */
	connect_node(linking, id);
	for (int level = 1; level <= finger_row_level(degree, row.graph.rows, number); level++)
	{
		finger_search_descend(search, level, linking->window);
		find_candidates(linking);
		connect_node(linking, finger_graph_node(degree, row.graph, level, number));
	}
}

FingerId
finger_nearest_on_level(FingerLinking *linking, FingerId id, int level)
{
	FingerSearch *search = &linking->search;
	FingerItem nearest = {0};

	begin_row(linking, id);
	finger_search_descend(search, level, CELL_WINDOW);
	search->budget = CELL_BUDGET;
	finger_search_run(search);
	while (search->near.count > 0)
		nearest = finger_heap_pop(&search->near);
	return nearest.value;
}
