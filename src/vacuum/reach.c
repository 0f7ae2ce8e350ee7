/*
 * reach.c
 *	  Leading edges to the parts of a graph that have been cut off.
 *
 * Every node keeps an incoming edge, but a group of nodes may have theirs only from
 * each other.  Mending looks at a node's surroundings, and cannot see that.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "utils/memutils.h"

#include "compat.h"
#include "graph/backlink.h"
#include "graph/entry.h"
#include "vacuum/mend.h"
#include "vacuum/reach.h"
#include "storage/graph.h"
#include "storage/walk.h"

/* Any near node will do as a way in. */
#define WINDOW 8

#define MOST_WAITING 4096

typedef struct Reach
{
	FingerIndex *index;
	FingerIdSet reached; /* of all graphs so far */
	FingerHeap waiting;  /* reached, but not read yet */
	FingerIdSet surplus; /* likewise, when there was no room */
	uint64 nsurplus;
	uint64 turn; /* the surplus is taken from here on, and then from the start */
	FingerSlot *slot;
} Reach;

/* Nodes that are newer than the set have been linked by their inserts. */
static bool
is_unreached(Reach *reach, FingerId id)
{
	return id != FINGER_NO_ID && id < reach->reached.limit &&
		   !finger_id_set_has(&reach->reached, id);
}

static void
add_waiting(Reach *reach, FingerId id)
{
	if (!is_unreached(reach, id))
		return;
	finger_id_set_add(&reach->reached, id);
	if (reach->waiting.count < MOST_WAITING)
		finger_heap_push(&reach->waiting, (FingerItem){id, id, 0});
	else
	{
		finger_id_set_add(&reach->surplus, id);
		reach->nsurplus++;
	}
}

static FingerId
take_waiting(Reach *reach)
{
	if (reach->waiting.count > 0)
		return finger_heap_pop(&reach->waiting).value;
	while (!finger_id_set_next(&reach->surplus, &reach->turn))
		reach->turn = 0;
	finger_id_set_remove(&reach->surplus, (FingerId) reach->turn);
	reach->nsurplus--;
	return (FingerId) reach->turn;
}

/* Lowest id first, so that many reads are in block order. */
static void
spread_from(Reach *reach, const FingerGraph *graph, FingerId start)
{
	const FingerLayout *layout = reach->index->layout;

	add_waiting(reach, start);
	while (reach->waiting.count > 0 || reach->nsurplus > 0)
	{
		FingerId ids[FINGER_IN_FLIGHT];
		int count = 0;

		for (; count < FINGER_IN_FLIGHT && (reach->waiting.count > 0 || reach->nsurplus > 0);
			 count++)
		{
			ids[count] = take_waiting(reach);
			finger_slot_will_read(reach->index, ids[count]);
		}
		for (int i = 0; i < count; i++)
		{
			finger_vacuum_delay_point();
			finger_slot_read(reach->index, ids[i], reach->slot);
			if (finger_is_live_node(graph, reach->slot, 0))
				for (int edge = 0; edge < layout->degree; edge++)
					add_waiting(reach, finger_edge_target(layout, reach->slot, edge));
		}
	}
}

/* A descent could land in the part that is cut off, so this search stays on level 0. */
static void
anchor_from(FingerGraph *graph, FingerId start, const FingerSlot *node, int ef_construction)
{
	FingerLinker *linker = finger_linker_for_node(graph, node, ef_construction);
	FingerSearch *search = &linker->search;

	finger_search_start(search, 0, WINDOW);
	finger_search_seed(search, start);
	finger_search_run(search);
	for (size_t i = 0; i < search->near.count; i++)
		finger_linker_consider(linker, search->near.items[i].value);
	finger_sort_candidates(linker->candidates, (int) linker->ncandidates);
	finger_link_back(linker, node->self, true);
}

void
finger_restore_reach(FingerIndex *index, BufferAccessStrategy strategy, int ef_construction)
{
	MemoryContext step_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger reach", ALLOCSET_DEFAULT_SIZES);
	Reach reach = {.index = index, .slot = finger_slot_alloc(index)};
	FingerGraphCursor graphs;
	FingerGraph graph;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;
	BlockNumber blocks = finger_index_blocks(index);

	finger_id_set_begin(&reach.reached, index->layout, blocks);
	finger_id_set_begin(&reach.surplus, index->layout, blocks);
	finger_graphs_begin(&graphs, index, FINGER_ALL_KEYS);
	while (finger_graphs_next(&graphs, &graph))
		spread_from(&reach, &graph, finger_entry_live_node(&graph, 0, FINGER_NO_ID));
	finger_graphs_end(&graphs);

	finger_walk_begin(&walk, index, strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		MemoryContext caller;

		if (!finger_slot_is_live(slot, 0) || !is_unreached(&reach, id))
			continue;
		caller = MemoryContextSwitchTo(step_context);
		finger_graph_open(&graph, index, finger_slot_key(index->layout, slot));
		anchor_from(&graph, finger_entry_live_node(&graph, 0, FINGER_NO_ID), slot, ef_construction);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(step_context);
		spread_from(&reach, &graph, id);
	}
	finger_walk_end(&walk);
	finger_id_set_end(&reach.reached);
	finger_id_set_end(&reach.surplus);
	MemoryContextDelete(step_context);
}
