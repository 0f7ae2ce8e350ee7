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
#include "graph/mend.h"
#include "graph/reach.h"
#include "storage/keys.h"
#include "storage/walk.h"

/* Any near node will do as a way in. */
#define WINDOW 8

typedef struct Reach
{
	FingerIndex *index;
	FingerIdSet reached; /* of all graphs so far */
	FingerHeap waiting;
	FingerSlot *slot;
} Reach;

/* Nodes that are newer than the set have been linked by their inserts. */
static bool
is_unreached(const Reach *reach, FingerId id)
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
	finger_heap_push(&reach->waiting, (FingerItem){id, id, 0});
}

/* Lowest id first, so that many reads are in block order. */
static void
spread_from(Reach *reach, FingerId start)
{
	const FingerLayout *layout = reach->index->layout;

	add_waiting(reach, start);
	while (reach->waiting.count > 0)
	{
		finger_vacuum_delay_point();
		finger_slot_read(reach->index, finger_heap_pop(&reach->waiting).value, reach->slot);
		if (!finger_is_live_node(reach->index, reach->slot, 0))
			continue;
		for (int edge = 0; edge < layout->degree; edge++)
			add_waiting(reach, finger_edge_target(layout, reach->slot, edge));
	}
}

/* A descent could land in the part that is cut off, so this search stays on level 0. */
static void
anchor_from(FingerIndex *index, FingerId start, const FingerSlot *node, int ef_construction)
{
	FingerLinker *linker = finger_linker_for_node(index, node, ef_construction);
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
	FingerKeyCursor graphs;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_id_set_init(&reach.reached, index->layout, finger_index_blocks(index));
	finger_keys_begin(&graphs, index);
	while (finger_keys_next(&graphs))
		spread_from(&reach, finger_entry_live_node(index, 0, FINGER_NO_ID));
	finger_keys_end(&graphs);

	finger_walk_begin(&walk, index, strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		MemoryContext caller;

		if (!finger_slot_is_live(slot, 0) || !is_unreached(&reach, id))
			continue;
		caller = MemoryContextSwitchTo(step_context);
		index->key = finger_slot_key(index->layout, slot);
		anchor_from(index, finger_entry_live_node(index, 0, FINGER_NO_ID), slot, ef_construction);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(step_context);
		spread_from(&reach, id);
	}
	finger_walk_end(&walk);
	MemoryContextDelete(step_context);
}
