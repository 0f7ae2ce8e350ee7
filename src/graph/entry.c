/*
 * entry.c
 *	  Changing the entry point of a graph.
 *
 * The present entry point and the claimant are both judged under the metapage's
 * exclusive lock, so nobody acts on the strength of an older look.
 */
#include "postgres.h"

#include "graph/entry.h"
#include "storage/graph.h"
#include "storage/testpoint.h"
#include "storage/walk.h"

/* So many pages at the end of a large index are the first to be searched for a live node. */
#define TAIL_PAGES 64

/* The level-0 node under a node if both are live, else FINGER_NO_ID. */
static FingerId
live_base(FingerGraph *graph, FingerId id, int level)
{
	FingerSlot *slot;

	if (id == FINGER_NO_ID)
		return FINGER_NO_ID;
	slot = finger_slot_alloc(graph->index);
	finger_slot_read(graph->index, id, slot);
	if (!finger_is_live_node(graph, slot, level))
		id = FINGER_NO_ID;
	else if (level > 0)
		id = live_base(graph, slot->owner, 0);
	pfree(slot);
	return id;
}

static FingerId
entry_base(FingerGraph *graph)
{
	return live_base(graph, graph->head.entry, graph->head.level);
}

bool
finger_entry_claim(FingerGraph *graph, const FingerSlot *node)
{
	Buffer buffer;
	FingerId base;
	FingerId own;

	FINGER_TEST_POINT("claim-entry");
	buffer = finger_head_lock(graph);
	base = entry_base(graph);
	own = live_base(graph, node->self, node->level);
	if (own != FINGER_NO_ID && (base == FINGER_NO_ID || graph->head.level < node->level))
	{
		graph->head.entry = node->self;
		graph->head.level = node->level;
		finger_head_write(graph, buffer);
		base = own;
	}
	UnlockReleaseBuffer(buffer);
	return own != FINGER_NO_ID && base == own;
}

/* Offer the walk's live nodes but one as the entry point, until there is one.  Ends the walk. */
static bool
revive_from(FingerGraph *graph, FingerWalk *walk, FingerId except)
{
	const FingerSlot *slot;
	FingerId id;

	while ((slot = finger_walk_next(walk, &id)) != NULL)
		if (finger_is_live_node(graph, slot, 0) && id != except &&
			(finger_entry_claim(graph, slot) || entry_base(graph) != FINGER_NO_ID))
			break;
	finger_walk_end(walk);
	return slot != NULL;
}

/* VACUUM kills in block order, so while it is at work the live nodes are at the end. */
static void
revive(FingerGraph *graph, FingerId except)
{
	FingerWalk walk;

	if (finger_graph_slots(graph->index, graph->key) >
			TAIL_PAGES * graph->store.layout->extent_slots &&
		graph->index->cache->blocks > TAIL_PAGES)
	{
		finger_walk_begin(&walk, graph->index, NULL, false);
		walk.next_block = walk.end - TAIL_PAGES;
		if (revive_from(graph, &walk, except))
			return;
	}
	finger_walk_begin_graph(&walk, graph, NULL, false);
	revive_from(graph, &walk, except);
}

FingerId
finger_entry_live_node(FingerGraph *graph, int level, FingerId except)
{
	FingerSlot *slot = finger_slot_alloc(graph->index);
	FingerId id;

	finger_graph_refresh(graph);
	if (graph->head.entry != FINGER_NO_ID && entry_base(graph) == FINGER_NO_ID)
		revive(graph, except);

	id = graph->head.level >= level ? graph->head.entry : FINGER_NO_ID;
	for (int above = graph->head.level; above > level && id != FINGER_NO_ID; above--)
	{
		finger_slot_read(graph->index, id, slot);
		id = finger_is_live_node(graph, slot, above) ? slot->next : FINGER_NO_ID;
	}
	pfree(slot);
	return id;
}

static float
norm_of(const FingerGraph *graph, const FingerSlot *node)
{
	return finger_slot_vector(graph->store.layout, node)->norm;
}

static void
offer_innermost(FingerGraph *graph, FingerId id, float norm)
{
	bool shorter = true;
	Buffer buffer;

	if (!graph->store.model->space.mixed_norms)
		return;
	if (graph->head.innermost != FINGER_NO_ID)
	{
		FingerSlot *slot = finger_slot_alloc(graph->index);

		finger_slot_read(graph->index, graph->head.innermost, slot);
		shorter = !finger_is_live_node(graph, slot, 0) || norm < norm_of(graph, slot);
		pfree(slot);
	}
	if (!shorter)
		return;

	/* Of two that offer at once either may win, which is good enough for a hint. */
	buffer = finger_head_lock(graph);
	graph->head.innermost = id;
	finger_head_write(graph, buffer);
	UnlockReleaseBuffer(buffer);
}

void
finger_entry_offer_innermost(FingerGraph *graph, const FingerSlot *node)
{
	offer_innermost(graph, node->self, norm_of(graph, node));
}

static void
drop_dead_entry(FingerGraph *graph)
{
	Buffer buffer = finger_head_lock(graph);

	if (entry_base(graph) == FINGER_NO_ID)
	{
		graph->head.entry = graph->head.innermost = FINGER_NO_ID;
		graph->head.level = 0;
		finger_head_write(graph, buffer);
	}
	UnlockReleaseBuffer(buffer);
}

void
finger_entry_renew(FingerGraph *graph, BufferAccessStrategy strategy)
{
	FingerSlot highest = {0};
	FingerId innermost;
	float least_norm = 0;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_graph_refresh(graph);
	innermost = graph->head.innermost;
	if (graph->head.entry == FINGER_NO_ID ||
		(entry_base(graph) != FINGER_NO_ID && live_base(graph, innermost, 0) == innermost))
		return;

	innermost = FINGER_NO_ID;
	finger_walk_begin_graph(&walk, graph, strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		if (slot->kind != FINGER_SLOT_NODE)
			continue;
		if ((highest.self == FINGER_NO_ID || slot->level > highest.level) &&
			(slot->level == 0 || live_base(graph, slot->owner, 0) != FINGER_NO_ID))
			highest = *slot;
		if (slot->level == 0 && (innermost == FINGER_NO_ID || norm_of(graph, slot) < least_norm))
		{
			innermost = id;
			least_norm = norm_of(graph, slot);
		}
	}
	finger_walk_end(&walk);

	if (highest.self != FINGER_NO_ID)
		finger_entry_claim(graph, &highest);
	else
		drop_dead_entry(graph);
	if (innermost != FINGER_NO_ID)
		offer_innermost(graph, innermost, least_norm);
}
