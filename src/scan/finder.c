/*
 * finder.c
 *	  Finding the rows of one graph, by search or by a sweep.
 *
 * Each slot gives its rows once, whichever way it is come to.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/finder.h"
#include "storage/rowlist.h"
#include "storage/testpoint.h"
#include "storage/walk.h"

/* Check the TIDs of a slot, and say whether it is to be returned. */
static bool
is_wanted(const FingerFinder *finder, const FingerSlot *slot)
{
	const FingerLayout *layout = finder->graph.store.layout;
	ItemPointer tids = finger_slot_tids(layout, slot);
	ItemPointerData hidden = finder->finds->request->hidden;

	for (int i = 0; i < slot->ntids; i++)
	{
		finger_tid_verify(finder->graph.store.rel, finger_slot_block(layout, slot->self), &tids[i]);
		if (unlikely(ItemPointerIsValid(&hidden)) && ItemPointerEquals(&tids[i], &hidden))
			return false;
	}
	return true;
}

static FingerInterval
slot_sortkey(const FingerFinder *finder, const FingerSlot *slot, double distance)
{
	FingerInterval interval = finger_interval(
		&finder->finds->bounds, finger_slot_vector(finder->graph.store.layout, slot), distance);

	interval.high = Min(interval.high, FINGER_SORTKEY_NAN);
	return interval;
}

static void
add_hit(FingerFinder *finder, FingerHit hit)
{
	hit.finder = finder->number;
	finder->waiting++;
	finger_queue_push(&finder->finds->pending, hit);
}

static void
add_rows(FingerFinder *finder, const FingerSlot *slot, FingerInterval sortkey, FingerHitKind first)
{
	ItemPointer tids = finger_slot_tids(finder->graph.store.layout, slot);

	for (int i = 0; i < slot->ntids; i++)
		add_hit(finder, (FingerHit){.sortkey = sortkey,
									.tid = tids[i],
									.kind = i == 0 ? first : FINGER_HIT_ROW});
}

static bool
take_node(void *arg, const FingerSlot *slot, double distance)
{
	FingerFinder *finder = arg;
	FingerInterval sortkey = slot_sortkey(finder, slot, distance);

	if (!is_wanted(finder, slot))
		return false;
	if (unlikely(finder->scouts))
	{
		finder->least = Min(finder->least, sortkey.low);
		return true;
	}
	add_rows(finder, slot, sortkey, FINGER_HIT_FIRST_ROW);

	/* The node's interval holds for all of its chain that our snapshot sees. */
	if (slot->next != FINGER_NO_ID)
		add_hit(finder, (FingerHit){.sortkey = sortkey,
									.chain = {slot->self, slot->self},
									.kind = FINGER_HIT_COPIES});

	/* A node with only a chain has no first row to count it as gone out, so count it here. */
	finder->nodes_out += slot->ntids == 0;
	return true;
}

/* Add a search's counts to the scan's, or with a sign of -1 take them out. */
static void
count_search(FingerFinder *finder, int sign)
{
	FingerCounts *counts = &finder->finds->request->counts;

	counts->node_reads += sign * finder->search.reads;
	counts->distances += sign * finder->search.distances;
	counts->estimates += sign * finder->search.estimates;
}

void
finger_finder_descend(FingerFinder *finder, size_t window, size_t memory)
{
	FingerSearch *search = &finder->search;
	MemoryContext caller = MemoryContextSwitchTo(finder->context);

	finger_search_init(search, &finder->graph, &finder->finds->point, FINGER_GOAL_QUERY,
					   finder->finds->request->method);
	finder->searched = true;
	search->visitor = take_node;
	search->visitor_arg = finder;
	search->memory_limit = memory;
	search->trims = true;
	search->doubts = !finder->lookahead.ef_search || finder->lookahead.unmeasured;

	/* The curve was measured with the full margin. */
	search->margin_shrinks &= finder->lookahead.ef_search > 0;
	FINGER_TEST_POINT("search");
	finger_search_descend(search, 0, window);
	count_search(finder, 1);
	MemoryContextSwitchTo(caller);
}

bool
finger_finder_search(FingerFinder *finder, const FingerAim *aim, double most_reads, size_t memory)
{
	FingerSearch *search = &finder->search;
	MemoryContext caller = MemoryContextSwitchTo(finder->context);

	search->memory_limit = memory;
	count_search(finder, -1);
	finger_search_aim(search, aim, most_reads);
	finger_search_run(search);
	count_search(finder, 1);
	finder->memory = Max(finder->memory, finger_search_memory(search));
	MemoryContextSwitchTo(caller);
	return search->near.count >= search->window;
}

void
finger_finder_read_copies(FingerFinder *finder, FingerHit chain)
{
	FingerIndex *index = finder->graph.index;
	FingerSlot *slot = finder->search.scratch;
	FingerId owner = chain.chain.owner;
	double steps = 0;

	for (FingerId id = chain.chain.next; id != FINGER_NO_ID; id = slot->next)
	{
		CHECK_FOR_INTERRUPTS();
		if (++steps > 2 * finger_index_slots(index))
			finger_corrupt(index->file.rel, finger_slot_block(index->layout, id),
						   "The chain of copies of slot %u is broken.", owner);
		finger_slot_read(index, id, slot);
		finder->finds->request->counts.node_reads++;

		if (id == owner)
		{
			if (!finger_is_live_node(&finder->graph, slot, 0))
				return;
		}
		else if (!finger_slot_is_copies(slot, owner) || !finger_slot_in_graph(&finder->graph, slot))
			slot->next = owner; /* VACUUM has freed the slot since we read the link */
		else if (finger_search_take(&finder->search, id) && is_wanted(finder, slot))
		{
			add_rows(finder, slot, chain.sortkey, FINGER_HIT_ROW);
			chain.chain.next = slot->next;
			if (slot->next != FINGER_NO_ID)
				add_hit(finder, chain);
			return;
		}
	}
}

void
finger_finder_sweep(FingerFinder *finder)
{
	FingerFinds *finds = finder->finds;
	FingerIndex *index = finder->graph.index;
	double pages = finder->slots * index->layout->extent_pages / index->layout->extent_slots;
	BufferAccessStrategy strategy = NULL;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	if (finder->searched)
		finger_search_shrink(&finder->search);
	finder->swept = true;

	/* As a sequential scan does, keep a large index from flushing the cache. */
	if (pages > NBuffers / 4.0)
		strategy = GetAccessStrategy(BAS_BULKREAD);
	FINGER_TEST_POINT("sweep");
	if (finder->all_keys)
		finger_walk_begin(&walk, index, strategy, false);
	else
		finger_walk_begin_graph(&walk, &finder->graph, strategy, false);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		FingerInterval sortkey;

		if (slot->ntids == 0 || !is_wanted(finder, slot) ||
			(finder->all_keys &&
			 !finger_key_is_listed(finds->request->keys, finger_slot_key(index->layout, slot))) ||
			(finder->searched && !finder->scouts && finger_search_has_taken(&finder->search, id)))
			continue;
		finds->request->counts.swept_nodes++;
		sortkey = slot_sortkey(
			finder, slot,
			finger_slot_distance(&finder->graph.store, FINGER_GOAL_QUERY, &finds->point, slot));
		if (finger_request_admits(finds->request, sortkey))
			add_rows(finder, slot, sortkey, FINGER_HIT_ROW);
	}
	finger_walk_end(&walk);
	if (strategy)
		FreeAccessStrategy(strategy);
}
