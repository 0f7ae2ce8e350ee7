/*
 * entry.c
 *	  Changing the entry point of the selected graph.
 *
 * The present entry point and the claimant are both judged under the metapage's
 * exclusive lock, so nobody acts on the strength of an older look.
 */
#include "postgres.h"

#include "graph/entry.h"
#include "storage/keys.h"
#include "storage/testpoint.h"
#include "storage/walk.h"

/* So many pages at the end of a large index are the first to be searched for a live node. */
#define TAIL_PAGES 64

/* The level-0 node under a node if both are live, else FINGER_NO_ID. */
static FingerId
live_base(FingerIndex *index, FingerId id, int level)
{
	FingerSlot *slot;

	if (id == FINGER_NO_ID)
		return FINGER_NO_ID;
	slot = finger_slot_alloc(index);
	finger_slot_read(index, id, slot);
	if (!finger_is_live_node(index, slot, level))
		id = FINGER_NO_ID;
	else if (level > 0)
		id = live_base(index, slot->owner, 0);
	pfree(slot);
	return id;
}

static FingerId
entry_base(FingerIndex *index)
{
	return live_base(index, index->meta.entry, (int) index->meta.entry_level);
}

bool
finger_entry_claim(FingerIndex *index, const FingerSlot *node)
{
	Buffer buffer;
	FingerId base;
	FingerId own;

	FINGER_TEST_POINT("claim-entry");
	buffer = finger_head_lock(index);
	base = entry_base(index);
	own = live_base(index, node->self, node->level);
	if (own != FINGER_NO_ID && (base == FINGER_NO_ID || index->meta.entry_level < node->level))
	{
		index->meta.entry = node->self;
		index->meta.entry_level = node->level;
		finger_head_write(index, buffer);
		base = own;
	}
	UnlockReleaseBuffer(buffer);
	return own != FINGER_NO_ID && base == own;
}

/* Offer the walk's live nodes but one as the entry point, until there is one.  Ends the walk. */
static bool
revive_from(FingerWalk *walk, FingerId except)
{
	FingerIndex *index = walk->index;
	const FingerSlot *slot;
	FingerId id;

	while ((slot = finger_walk_next(walk, &id)) != NULL)
		if (finger_is_live_node(index, slot, 0) && id != except &&
			(finger_entry_claim(index, slot) || entry_base(index) != FINGER_NO_ID))
			break;
	finger_walk_end(walk);
	return slot != NULL;
}

/* VACUUM kills in block order, so while it is at work the live nodes are at the end. */
static void
revive(FingerIndex *index, FingerId except)
{
	FingerWalk walk;

	if (finger_graph_slots(index) > TAIL_PAGES * index->layout->extent_slots &&
		index->cache->blocks > TAIL_PAGES)
	{
		finger_walk_begin(&walk, index, NULL, false);
		walk.next_block = walk.end - TAIL_PAGES;
		if (revive_from(&walk, except))
			return;
	}
	finger_walk_begin_graph(&walk, index, NULL, false);
	revive_from(&walk, except);
}

FingerId
finger_entry_live_node(FingerIndex *index, int level, FingerId except)
{
	FingerSlot *slot = finger_slot_alloc(index);
	FingerId id;

	finger_index_refresh(index);
	if (index->meta.entry != FINGER_NO_ID && entry_base(index) == FINGER_NO_ID)
		revive(index, except);

	id = (int) index->meta.entry_level >= level ? index->meta.entry : FINGER_NO_ID;
	for (int above = (int) index->meta.entry_level; above > level && id != FINGER_NO_ID; above--)
	{
		finger_slot_read(index, id, slot);
		id = finger_is_live_node(index, slot, above) ? slot->next : FINGER_NO_ID;
	}
	pfree(slot);
	return id;
}

static float
norm_of(const FingerIndex *index, const FingerSlot *node)
{
	return finger_slot_vector(index->layout, node)->norm;
}

static void
offer_innermost(FingerIndex *index, FingerId id, float norm)
{
	bool shorter = true;
	Buffer buffer;

	if (!index->model->space.mixed_norms)
		return;
	if (index->meta.innermost != FINGER_NO_ID)
	{
		FingerSlot *slot = finger_slot_alloc(index);

		finger_slot_read(index, index->meta.innermost, slot);
		shorter = !finger_is_live_node(index, slot, 0) || norm < norm_of(index, slot);
		pfree(slot);
	}
	if (!shorter)
		return;

	/* Of two that offer at once either may win, which is good enough for a hint. */
	buffer = finger_head_lock(index);
	index->meta.innermost = id;
	finger_head_write(index, buffer);
	UnlockReleaseBuffer(buffer);
}

void
finger_entry_offer_innermost(FingerIndex *index, const FingerSlot *node)
{
	offer_innermost(index, node->self, norm_of(index, node));
}

static void
drop_dead_entry(FingerIndex *index)
{
	Buffer buffer = finger_head_lock(index);

	if (entry_base(index) == FINGER_NO_ID)
	{
		index->meta.entry = index->meta.innermost = FINGER_NO_ID;
		index->meta.entry_level = 0;
		finger_head_write(index, buffer);
	}
	UnlockReleaseBuffer(buffer);
}

void
finger_entry_renew(FingerIndex *index, BufferAccessStrategy strategy)
{
	FingerSlot highest = {0};
	FingerId innermost;
	float least_norm = 0;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_index_refresh(index);
	innermost = index->meta.innermost;
	if (index->meta.entry == FINGER_NO_ID ||
		(entry_base(index) != FINGER_NO_ID && live_base(index, innermost, 0) == innermost))
		return;

	innermost = FINGER_NO_ID;
	finger_walk_begin_graph(&walk, index, strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		if (slot->kind != FINGER_SLOT_NODE)
			continue;
		if ((highest.self == FINGER_NO_ID || slot->level > highest.level) &&
			(slot->level == 0 || live_base(index, slot->owner, 0) != FINGER_NO_ID))
			highest = *slot;
		if (slot->level == 0 && (innermost == FINGER_NO_ID || norm_of(index, slot) < least_norm))
		{
			innermost = id;
			least_norm = norm_of(index, slot);
		}
	}
	finger_walk_end(&walk);

	if (highest.self != FINGER_NO_ID)
		finger_entry_claim(index, &highest);
	else
		drop_dead_entry(index);
	if (innermost != FINGER_NO_ID)
		offer_innermost(index, innermost, least_norm);
}
