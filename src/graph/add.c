/*
 * add.c
 *	  Adding a row to the graph.
 *
 * The node is stored, with its row and its own edges, before anything points
 * to it.  From then on a sweep finds the row, and VACUUM finds the node if the
 * insert goes no further.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "graph/add.h"
#include "graph/backlink.h"
#include "graph/copies.h"
#include "graph/entry.h"
#include "storage/space.h"
#include "storage/testpoint.h"

/* A group is this many times as far away as it is wide, in squares. */
#define GROUP_RATIO 16

/* One node in "degree" reaches the next level.  The same rows give the same graph. */
static int
draw_level(const FingerLinker *linker, ItemPointer tid)
{
	uint64 seed = hash_bytes_extended((const unsigned char *) tid, sizeof(ItemPointerData), 0);
	uint64 draw =
		hash_bytes_extended((const unsigned char *) linker->end.vector, sizeof(FingerVector), seed);
	int degree = linker->store->layout->degree;
	int level = 0;

	for (; level < FINGER_MAX_LEVEL && draw % degree == 0; draw /= degree)
		level++;
	return level;
}

/*
 * Near copies fill the window of a search on level 0, which then cannot get from
 * one group of them to the next.  So the first row that is outside the nearest
 * group, and may begin another, must be found from above.
 */
static bool
begins_group(const FingerLinker *linker)
{
	const FingerCandidate *candidates = linker->candidates;
	int count = (int) Min(linker->ncandidates, (size_t) linker->window);
	int missing = linker->store->layout->degree / 2;

	for (int i = 1; i < count && missing > 0; i++)
		missing -= finger_link_distance(&linker->store->model->space, candidates[0].vector,
										candidates[i].vector) *
					   GROUP_RATIO <
				   candidates[0].distance;
	return missing == 0;
}

static FingerSlot *
new_node(FingerLinker *linker, int level)
{
	FingerSlot *node = finger_slot_alloc(linker->graph->index);

	finger_node_init(linker->store->model, linker->store->layout, node, level, linker->end);
	return node;
}

/* Store a node without the edges that VACUUM might overlook.  Returns whether it has them. */
static bool
store_node(FingerLinker *linker, FingerSlot *node)
{
	FingerGraph *graph = linker->graph;
	FingerHold hold;
	bool expired;

	finger_slot_reserve(graph->index, &hold);
	expired = finger_linker_expired(linker);
	for (int edge = 0; expired && edge < graph->store.layout->degree; edge++)
		finger_edge_clear(graph->store.layout, node, edge);
	finger_slot_occupy(graph, &hold, node);
	return !expired;
}

static void
add_upper_nodes(FingerLinker *linker, FingerId base, int top)
{
	FingerId below = base;

	for (int level = 1; level <= top; level++)
	{
		FingerSlot *node = new_node(linker, level);

		node->next = below;
		node->owner = base;
		FINGER_TEST_POINT("add-upper");
		below = finger_slot_create(linker->graph, node);
		linker->level = level;
		finger_link_node(linker, below, true);
	}
}

void
finger_graph_add(FingerGraph *graph, const float *values, ItemPointer tid, int ef_construction)
{
	FingerLinker *linker = finger_linker_for_values(graph, values, ef_construction);
	FingerSlot *node;
	bool has_edges;
	int level;

	finger_linker_seek_copy(linker);
	FINGER_TEST_POINT("searched");
	if (finger_linker_has_copy(linker) &&
		finger_add_copy(graph, linker->candidates[0].id, linker->end.vector, tid))
		return;
	if (linker->found_copy)
		finger_linker_search(linker, FINGER_NO_ID, false, linker->window);

	level = draw_level(linker, tid);
	if (level == 0 && begins_group(linker))
		level = 1;
	node = new_node(linker, 0);
	finger_slot_tids(graph->store.layout, node)[node->ntids++] = *tid;
	finger_linker_choose(linker, NULL);
	finger_linker_add_edges(linker, node);
	has_edges = store_node(linker, node);
	FINGER_TEST_POINT("stored");

	if (!has_edges || !finger_link_back(linker, node->self, true))
		finger_link_node(linker, node->self, true);
	finger_entry_offer_innermost(graph, node);
	add_upper_nodes(linker, node->self, FINGER_TEST_LEVEL(level));
}
