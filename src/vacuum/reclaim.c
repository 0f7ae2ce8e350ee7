/*
 * reclaim.c
 *	  Taking dead nodes out of the graph, and freeing their slots.
 *
 * All state that matters is in the pages, so each pass can stop anywhere and
 * the next VACUUM starts over.  Dead nodes are freed last, because the mending
 * searches through them.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "storage/freespace.h"
#include "utils/memutils.h"

#include "compat.h"
#include "graph/copies.h"
#include "graph/entry.h"
#include "vacuum/mend.h"
#include "vacuum/reach.h"
#include "vacuum/reclaim.h"
#include "storage/graph.h"
#include "storage/space.h"
#include "storage/testpoint.h"
#include "storage/walk.h"

/* About what one page costs, if it is read and dirtied. */
#define COST_PART 32

/*
 * Following all paths takes two reads for each slot, and mending some hundreds for each
 * dead one.  So following the paths is affordable once one slot in this many has been freed.
 */
#define REACH_SHARE 128

/* The nodes that are mended together lie on few enough pages to be still in VACUUM's ring. */
#define BATCH_PAGES 24
#define BATCH_BYTES ((size_t) BATCH_PAGES * BLCKSZ)

typedef struct Reclaim
{
	FingerIndex *index;
	BufferAccessStrategy strategy;
	int ef_construction;
	MemoryContext step_context;
	FingerSlot *slot; /* scratch space */

	FingerIdSet gone;   /* slots that no edge should lead to */
	FingerIdSet dead;   /* those among them that are to be freed */
	FingerIdSet upper;  /* live nodes above level 0 */
	FingerIdSet chains; /* nodes that have had copies */
	uint64 free_slots;
} Reclaim;

/*
 * A delay point sleeps for at most four times the limit, and forgets the rest of
 * the balance.  Mending one node can cost far more, so that is paid in parts.
 */
static void
pay_cost(void)
{
	int owed = VacuumCostBalance;

	VacuumCostBalance = 0;
	do
	{
		VacuumCostBalance += Min(owed, COST_PART);
		finger_vacuum_delay_point();
		owed -= COST_PART;
	} while (owed > 0);
}

/* A pass over the members of a set, each of which will be read. */
typedef struct Members
{
	FingerIdSet *set;
	uint64 next;
	uint64 announced; /* all members below this */
	int in_flight;
} Members;

/* Obeys the cost delay. */
static bool
next_member(Reclaim *reclaim, Members *members, FingerId *id)
{
	pay_cost();
	if (!finger_id_set_next(members->set, &members->next))
		return false;
	members->in_flight -= members->next < members->announced;
	members->announced = Max(members->announced, members->next);
	for (; finger_disk_is_slow() && members->in_flight < FINGER_IN_FLIGHT &&
		   finger_id_set_next(members->set, &members->announced);
		 members->announced++)
	{
		finger_slot_announce(reclaim->index, (FingerId) members->announced);
		members->in_flight += members->announced > members->next;
	}
	*id = (FingerId) members->next++;
	return true;
}

static void
note_dead(Reclaim *reclaim, FingerId id)
{
	finger_id_set_add(&reclaim->gone, id);
	finger_id_set_add(&reclaim->dead, id);
}

static void
begin_sets(Reclaim *reclaim, BlockNumber blocks)
{
	const FingerLayout *layout = reclaim->index->layout;

	finger_id_set_begin(&reclaim->gone, layout, blocks);
	finger_id_set_begin(&reclaim->dead, layout, blocks);
	finger_id_set_begin(&reclaim->upper, layout, blocks);
	finger_id_set_begin(&reclaim->chains, layout, blocks);
}

static void
end_sets(Reclaim *reclaim)
{
	finger_id_set_end(&reclaim->gone);
	finger_id_set_end(&reclaim->dead);
	finger_id_set_end(&reclaim->upper);
	finger_id_set_end(&reclaim->chains);
}

static void
note_slot(Reclaim *reclaim, FingerId id, const FingerSlot *slot)
{
	if (slot->kind != FINGER_SLOT_NODE)
		finger_id_set_add(&reclaim->gone, id);
	else if (slot->level > 0)
		finger_id_set_add(&reclaim->upper, id);

	if (slot->kind == FINGER_SLOT_FREE)
	{
		finger_slot_advertise(reclaim->index, id);
		reclaim->free_slots++;
	}
	if (slot->kind == FINGER_SLOT_DEAD_NODE || slot->kind == FINGER_SLOT_DEAD_COPIES)
		note_dead(reclaim, id);
	if (slot->kind == FINGER_SLOT_DEAD_COPIES)
		finger_id_set_add(&reclaim->chains, slot->owner);
}

/*
 * One walk removes rows, if there is a callback, and fills the sets, if there is a "reclaim".
 * A TID never moves, so the walk meets each that was there when it began.  A row that VACUUM
 * calls dead was inserted before that, so the walk meets its upper nodes as well.
 */
static void
survey(FingerIndex *index, BufferAccessStrategy strategy, IndexBulkDeleteCallback is_dead,
	   void *state, IndexBulkDeleteResult *stats, Reclaim *reclaim)
{
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_walk_begin(&walk, index, strategy, true);
	if (reclaim)
		begin_sets(reclaim, walk.end);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		int removed = is_dead ? finger_remove_rows(index, slot, is_dead, state) : 0;

		stats->tuples_removed += removed;
		stats->num_index_tuples += slot->ntids - removed;
		if (!reclaim)
			continue;
		if (removed > 0)
			finger_slot_read(index, id, reclaim->slot);
		note_slot(reclaim, id, removed > 0 ? reclaim->slot : slot);
	}
	finger_walk_end(&walk);

	/* Else the first insert into an emptied index would walk it all in search of a live node. */
	if (is_dead && !finger_index_has_keys(index))
	{
		FingerGraph graph;

		finger_graph_open(&graph, index, 0);
		finger_entry_renew(&graph, strategy);
	}
}

void
finger_remove_dead_rows(FingerIndex *index, BufferAccessStrategy strategy,
						IndexBulkDeleteCallback is_dead, void *state, IndexBulkDeleteResult *stats)
{
	survey(index, strategy, is_dead, state, stats, NULL);
}

static void
prune_chains(Reclaim *reclaim)
{
	FingerId id;

	for (Members members = {&reclaim->chains}; next_member(reclaim, &members, &id);)
	{
		/* A slot that never joined a chain can name an owner that has gone. */
		finger_slot_read(reclaim->index, id, reclaim->slot);
		if (finger_slot_is_live(reclaim->slot, 0) && finger_prune_copies(reclaim->index, id))
			note_dead(reclaim, id);
	}
}

/*
 * A node above level 0 dies with its owner.  A surviving upper node may be higher than
 * the entry point, if an insert has had to choose a new entry point in a hurry.
 */
static void
kill_upper_nodes(Reclaim *reclaim)
{
	FingerSlot *slot = reclaim->slot;
	FingerId id;

	for (Members members = {&reclaim->upper}; next_member(reclaim, &members, &id);)
	{
		FingerHold hold;

		finger_slot_read(reclaim->index, id, slot);
		if (!finger_id_set_has(&reclaim->dead, slot->owner))
		{
			FingerGraph graph;

			finger_graph_open(&graph, reclaim->index,
							  finger_slot_key(reclaim->index->layout, slot));
			if (slot->level > graph.head.level)
				finger_entry_claim(&graph, slot);
			continue;
		}
		FINGER_TEST_POINT("kill-upper");
		finger_slot_edit(reclaim->index, id, &hold, slot);
		slot->kind = FINGER_SLOT_DEAD_NODE;
		finger_slot_commit(reclaim->index, &hold, slot);
		note_dead(reclaim, id);
	}
}

/* Mend the nodes of which these are copies.  Each step's reads are in flight together. */
static void
mend_batch(Reclaim *reclaim, const char *slots, int count)
{
	size_t size = reclaim->index->layout->slot_size;
	MemoryContext caller = MemoryContextSwitchTo(reclaim->step_context);

	for (int i = 0; i < count && finger_disk_is_slow(); i++)
	{
		finger_mend_announce_heirs(reclaim->index, (const FingerSlot *) (slots + i * size),
								   &reclaim->gone, reclaim->ef_construction);
		MemoryContextReset(reclaim->step_context);
	}
	for (int i = 0; i < count; i++)
	{
		finger_mend_node(reclaim->index, (const FingerSlot *) (slots + i * size), &reclaim->gone,
						 reclaim->ef_construction);
		MemoryContextReset(reclaim->step_context);
		pay_cost();
	}
	MemoryContextSwitchTo(caller);
}

static void
mend_nodes(Reclaim *reclaim)
{
	FingerIndex *index = reclaim->index;
	size_t size = index->layout->slot_size;
	int most = (int) Max(Min(FINGER_IN_FLIGHT, BATCH_BYTES / size), 1);
	char *batch = palloc(most * size);
	BlockNumber first = 0;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;
	int count = 0;

	finger_walk_begin(&walk, index, reclaim->strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		if (slot->kind == FINGER_SLOT_NODE && finger_mend_is_due(index, slot, &reclaim->gone))
		{
			first = count == 0 ? walk.extent : first;
			memcpy(batch + count++ * size, slot, size);
		}
		if (count > 0 && (count == most || walk.next_block - first >= BATCH_PAGES))
		{
			mend_batch(reclaim, batch, count);
			count = 0;
		}
	}
	finger_walk_end(&walk);
	mend_batch(reclaim, batch, count);
	pfree(batch);
}

/*
 * A claim that saw one of the dead nodes live has ended once we have had the
 * metapage's lock, and no later one can succeed.
 */
static void
renew_entries(Reclaim *reclaim)
{
	FingerIndex *index = reclaim->index;
	FingerGraphCursor graphs;
	FingerGraph graph;

	finger_meta_read(index->file.rel, &index->meta);
	finger_graphs_begin(&graphs, index, FINGER_ALL_KEYS);
	while (finger_graphs_next(&graphs, &graph))
	{
		finger_vacuum_delay_point();
		if (finger_id_set_has(&reclaim->dead, graph.head.entry) ||
			finger_id_set_has(&reclaim->dead, graph.head.innermost))
			finger_entry_renew(&graph, reclaim->strategy);
	}
	finger_graphs_end(&graphs);
}

/* Orphans are anchored before any slot is freed, so that no anchor ever leads to a reused one. */
static void
mend_anchors(Reclaim *reclaim)
{
	FingerId id;

	for (Members members = {&reclaim->dead}; next_member(reclaim, &members, &id);)
	{
		MemoryContext caller;

		finger_slot_read(reclaim->index, id, reclaim->slot);
		if (reclaim->slot->kind != FINGER_SLOT_DEAD_NODE)
			continue;
		caller = MemoryContextSwitchTo(reclaim->step_context);
		finger_mend_anchors(reclaim->index, reclaim->slot, reclaim->ef_construction);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(reclaim->step_context);
	}
}

static void
free_slots(Reclaim *reclaim)
{
	FingerId id;

	for (Members members = {&reclaim->dead}; next_member(reclaim, &members, &id);)
	{
		FingerHold hold;

		FINGER_TEST_POINT("free-slot");
		finger_slot_edit(reclaim->index, id, &hold, reclaim->slot);
		finger_slot_vacate(reclaim->index, &hold, reclaim->slot);
		reclaim->free_slots++;
	}
}

void
finger_reclaim(FingerIndex *index, BufferAccessStrategy strategy, int ef_construction,
			   IndexBulkDeleteCallback is_dead, void *state, IndexBulkDeleteResult *stats)
{
	Reclaim reclaim = {
		.index = index,
		.strategy = strategy,
		.ef_construction = ef_construction,
		.step_context =
			AllocSetContextCreate(CurrentMemoryContext, "finger mending", ALLOCSET_DEFAULT_SIZES),
		.slot = finger_slot_alloc(index),
	};
	uint64 first_dead = 0;
	uint64 free_before;

	survey(index, strategy, is_dead, state, stats, &reclaim);
	FINGER_TEST_POINT("surveyed");
	finger_meta_read(index->file.rel, &index->meta);
	free_before = reclaim.free_slots;
	if (finger_id_set_next(&reclaim.dead, &first_dead))
	{
		prune_chains(&reclaim);
		kill_upper_nodes(&reclaim);
		renew_entries(&reclaim);
		finger_epoch_advance(index);
		mend_nodes(&reclaim);
		FINGER_TEST_POINT("mended");
		mend_anchors(&reclaim);
		free_slots(&reclaim);
	}
	end_sets(&reclaim);
	if ((double) (reclaim.free_slots - free_before) * REACH_SHARE > finger_index_slots(index))
		finger_restore_reach(index, strategy, ef_construction);
	FreeSpaceMapVacuum(index->file.rel);

	stats->pages_free =
		reclaim.free_slots * index->layout->extent_pages / index->layout->extent_slots;
	stats->pages_deleted = stats->pages_free;
}
