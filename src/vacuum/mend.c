/*
 * mend.c
 *	  Making up for the edges that one node loses.
 *
 * A node that loses a few edges takes one from each dead neighbour instead,
 * chosen by that neighbour's codes at the cost of two reads.  One that loses
 * many is linked again as if it were new.
 */
#include "postgres.h"

#include <math.h>

#include "graph/backlink.h"
#include "vacuum/mend.h"
#include "storage/graph.h"
#include "storage/testpoint.h"

/* A node is linked again if it loses, or lacks, more than this part of its edges. */
#define HEAVY_DAMAGE 4

/* Any near node will do as an anchor. */
#define ANCHOR_WINDOW 8

typedef struct Replacement
{
	int edge;
	FingerId lost;
	int candidate; /* in the linker, or -1 */
} Replacement;

static bool
is_candidate(const FingerLinker *linker, FingerId id)
{
	for (size_t i = 0; i < linker->ncandidates; i++)
		if (linker->candidates[i].id == id)
			return true;
	return false;
}

/*
 * The neighbour of "dead" that should become a neighbour of "node": the
 * nearest new one.  For a core edge, those that the dead node was on the way
 * to come first, so that an edge into another cluster stays one.
 */
static FingerId
pick_heir(FingerLinker *linker, const FingerSlot *node, const FingerSlot *dead, bool core,
		  FingerIdSet *gone)
{
	const FingerLayout *layout = linker->store->layout;
	const FingerSpace *space = &linker->store->model->space;
	const FingerVector *vector = finger_slot_vector(layout, dead);
	FingerEstimator *estimator = &linker->search.estimator;
	FingerId best = FINGER_NO_ID;
	double best_estimate = INFINITY;
	bool best_is_beyond = false;
	float values[FINGER_LANES];

	finger_estimator_visit(estimator, vector, finger_slot_direction(layout, dead),
						   finger_link_distance(space, linker->end.vector, vector));
	for (int edge = 0; edge < layout->degree; edge++)
	{
		const FingerEdgeGroup *group = finger_edge_group(layout, dead, edge);
		int lane = edge % FINGER_LANES;
		FingerId target = finger_group_targets(group)[lane];
		double estimate;
		bool beyond;

		if (lane == 0)
			finger_estimate(estimator, group, values);
		estimate = estimator->base + estimator->unit * values[lane];
		beyond = core && finger_edge_length(space, vector, group, lane) < estimate;
		if (target == FINGER_NO_ID || target == node->self || finger_id_set_has(gone, target) ||
			!(beyond == best_is_beyond ? estimate < best_estimate : beyond) ||
			finger_edge_find(layout, node, target) >= 0 || is_candidate(linker, target))
			continue;
		best = target;
		best_estimate = estimate;
		best_is_beyond = beyond;
	}
	return best;
}

/* Returns false if the edge turns out to lead to a live node after all. */
static bool
find_heir(FingerLinker *linker, const FingerSlot *node, int edge, FingerIdSet *gone, FingerId *heir)
{
	const FingerLayout *layout = linker->store->layout;
	FingerSlot *lost = linker->image;

	*heir = FINGER_NO_ID;
	finger_slot_read(linker->graph->index, finger_edge_target(layout, node, edge), lost);
	if (finger_is_live_node(linker->graph, lost, node->level))
		return false;
	if (finger_slot_has_edges(lost) && lost->level == node->level)
		*heir = pick_heir(linker, node, lost,
						  (finger_edge_flags(layout, node, edge) & FINGER_EDGE_CORE) != 0, gone);
	return true;
}

static void
replace_edges(FingerLinker *linker, const FingerSlot *seen, const Replacement *replacements,
			  int count)
{
	FingerIndex *index = linker->graph->index;
	const FingerLayout *layout = index->layout;
	FingerSlot *image = linker->image;
	FingerHold hold;

	FINGER_TEST_POINT("mend-edges");

	/* Only VACUUM kills nodes, so this one is still live.  Its list may have changed. */
	finger_slot_edit(index, seen->self, &hold, image);
	for (int i = 0; i < count; i++)
	{
		Replacement change = replacements[i];
		int flags = finger_edge_flags(layout, image, change.edge);
		FingerId heir;

		/* A free slot can have been reused, and linked from here anew. */
		if (finger_edge_target(layout, image, change.edge) != change.lost ||
			flags > finger_edge_flags(layout, seen, change.edge))
			continue;
		finger_edge_clear(layout, image, change.edge);
		if (change.candidate < 0)
			continue;
		heir = linker->candidates[change.candidate].id;
		if (finger_edge_find(layout, image, heir) < 0)
			finger_edge_set(index->model, layout, image, linker->end.projection, change.edge, heir,
							finger_linker_end(linker, change.candidate), flags & FINGER_EDGE_CORE);
	}
	finger_slot_commit(index, &hold, image);
}

/* Is a node the entry point of its graph, or under it?  Then it may well be alone on its level. */
static bool
is_at_entry(const FingerGraph *graph, const FingerSlot *node)
{
	FingerSlot *entry;

	if (graph->head.entry == node->self || graph->head.entry == FINGER_NO_ID)
		return graph->head.entry == node->self;
	entry = finger_slot_alloc(graph->index);
	finger_slot_read(graph->index, graph->head.entry, entry);
	return entry->kind == FINGER_SLOT_NODE && entry->level > node->level &&
		   entry->owner == (node->level == 0 ? node->self : node->owner);
}

/* The edges of a node that may need replacing, and how many it lacks. */
typedef struct Damage
{
	int suspects[FINGER_MAX_DEGREE];
	int count;
	int gaps;
} Damage;

static void
assess(const FingerLayout *layout, const FingerSlot *node, FingerIdSet *gone, Damage *damage)
{
	damage->count = damage->gaps = 0;
	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, node, edge);

		damage->gaps += target == FINGER_NO_ID;
		if (finger_id_set_has(gone, target))
			damage->suspects[damage->count++] = edge;
	}
}

static bool
is_heavy(const FingerLayout *layout, const Damage *damage)
{
	return damage->count + damage->gaps > layout->degree / HEAVY_DAMAGE;
}

bool
finger_mend_is_due(FingerIndex *index, const FingerSlot *seen, FingerIdSet *gone)
{
	Damage damage;

	assess(index->layout, seen, gone, &damage);
	for (int i = 0; i < damage.count; i++)
		finger_slot_will_read(index, finger_edge_target(index->layout, seen, damage.suspects[i]));
	return damage.count > 0 || damage.gaps == index->layout->degree;
}

void
finger_mend_announce_heirs(FingerIndex *index, const FingerSlot *seen, FingerIdSet *gone,
						   int ef_construction)
{
	FingerLinker *linker;
	FingerGraph graph;
	FingerId heir;
	Damage damage;

	assess(index->layout, seen, gone, &damage);
	if (is_heavy(index->layout, &damage))
		return;
	finger_graph_open(&graph, index, finger_slot_key(index->layout, seen));
	linker = finger_linker_for_node(&graph, seen, ef_construction);
	finger_estimator_tune(&linker->search.estimator, true, 0);
	for (int i = 0; i < damage.count; i++)
		if (find_heir(linker, seen, damage.suspects[i], gone, &heir))
			finger_slot_announce(index, heir);
}

void
finger_mend_node(FingerIndex *index, const FingerSlot *seen, FingerIdSet *gone, int ef_construction)
{
	const FingerLayout *layout = index->layout;
	Replacement replacements[FINGER_MAX_DEGREE];
	FingerLinker *linker;
	FingerGraph graph;
	Damage damage;
	int count = 0;

	assess(layout, seen, gone, &damage);
	finger_graph_open(&graph, index, finger_slot_key(layout, seen));
	if (damage.count == 0 && is_at_entry(&graph, seen))
		return;

	linker = finger_linker_for_node(&graph, seen, ef_construction);
	if (is_heavy(layout, &damage))
	{
		finger_link_node(linker, seen->self, damage.gaps == layout->degree);
		return;
	}

	finger_estimator_tune(&linker->search.estimator, true, 0);
	for (int i = 0; i < damage.count; i++)
	{
		int edge = damage.suspects[i];
		FingerId heir;

		if (find_heir(linker, seen, edge, gone, &heir))
			replacements[count++] =
				(Replacement){edge, finger_edge_target(layout, seen, edge),
							  heir != FINGER_NO_ID && finger_linker_consider(linker, heir)
								  ? (int) linker->ncandidates - 1
								  : -1};
	}
	replace_edges(linker, seen, replacements, count);
}

static void
anchor_orphan(FingerGraph *graph, const FingerSlot *orphan, int ef_construction)
{
	const FingerLayout *layout = graph->store.layout;
	FingerLinker *linker = finger_linker_for_node(graph, orphan, ef_construction);
	size_t kept = 0;

	/*
	 * The orphan's own neighbours may have been cut off along with the orphan.  A node that
	 * a search from the entry point finds is reachable, and makes the orphan's region so too.
	 */
	finger_linker_search(linker, orphan->self, false, ANCHOR_WINDOW);
	for (size_t i = 0; i < linker->ncandidates; i++)
	{
		int edge = finger_edge_find(layout, orphan, linker->candidates[i].id);

		if (edge < 0 || !(finger_edge_flags(layout, orphan, edge) & FINGER_EDGE_ANCHOR))
			linker->candidates[kept++] = linker->candidates[i];
	}
	linker->ncandidates = kept;

	if (!finger_link_back(linker, orphan->self, true))
		finger_link_node(linker, orphan->self, true);
}

void
finger_mend_anchors(FingerIndex *index, const FingerSlot *dead, int ef_construction)
{
	const FingerLayout *layout = index->layout;
	FingerSlot *orphan = finger_slot_alloc(index);
	FingerGraph graph;

	finger_graph_open(&graph, index, finger_slot_key(layout, dead));
	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, dead, edge);

		if (target == FINGER_NO_ID || !(finger_edge_flags(layout, dead, edge) & FINGER_EDGE_ANCHOR))
			continue;
		finger_slot_read(index, target, orphan);
		if (finger_is_live_node(&graph, orphan, dead->level))
			anchor_orphan(&graph, orphan, ef_construction);
	}
}
