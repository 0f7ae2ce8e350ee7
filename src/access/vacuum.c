/*
 * vacuum.c
 *	  The ambulkdelete and amvacuumcleanup callbacks.
 *
 * The first only removes TIDs, which is all that the table needs of it.  The
 * graph is mended once, in the second, however many rounds the first takes.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "health/advice.h"
#include "health/fit.h"
#include "access/options.h"
#include "access/vacuum.h"
#include "graph/copies.h"
#include "graph/entry.h"
#include "vacuum/reclaim.h"
#include "health/measure.h"
#include "storage/rowlist.h"
#include "storage/walk.h"

static void
set_unreclaimed(const FingerFile *file, bool unreclaimed)
{
	FingerMeta meta;
	Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);

	meta.unreclaimed = unreclaimed;
	finger_meta_write(file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}

static void
remove_from_graph(FingerIndex *index, BufferAccessStrategy strategy,
				  IndexBulkDeleteCallback is_dead, void *state, IndexBulkDeleteResult *stats)
{
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	/* A TID never moves, so the walk meets each that was there when it began. */
	finger_walk_begin(&walk, index, strategy, true);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		int removed = finger_remove_rows(index, slot, is_dead, state);

		stats->tuples_removed += removed;
		stats->num_index_tuples += slot->ntids - removed;
	}
	finger_walk_end(&walk);

	/* Else the first insert into an emptied index would walk it all in search of a live node. */
	if (!finger_index_has_keys(index))
	{
		FingerGraph graph;

		finger_graph_open(&graph, index, 0);
		finger_entry_renew(&graph, strategy);
	}
}

/* With a callback, remove rows; without one, reclaim.  Either way count what is left. */
static IndexBulkDeleteResult *
vacuum_pass(IndexVacuumInfo *info, IndexBulkDeleteResult *stats, IndexBulkDeleteCallback is_dead,
			void *state)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller;
	FingerIndex index;

	if (!stats)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	stats->num_index_tuples = 0;
	stats->estimated_count = false;

	caller = MemoryContextSwitchTo(context);
	if (finger_index_open(&index, info->index))
	{
		if (is_dead)
		{
			set_unreclaimed(&index.file, true);
			remove_from_graph(&index, info->strategy, is_dead, state, stats);
		}
		else
		{
			finger_reclaim(&index, info->strategy, finger_parameters(info->index).ef_construction,
						   stats);
			set_unreclaimed(&index.file, false);
		}
	}
	for (int kind = 0; kind < FINGER_LISTS; kind++)
		finger_list_vacuum(&index, kind, is_dead, state, stats);
	stats->num_pages = finger_index_blocks(&index);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return stats;
}

IndexBulkDeleteResult *
finger_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				   IndexBulkDeleteCallback is_dead, void *state)
{
	return vacuum_pass(info, stats, is_dead, state);
}

IndexBulkDeleteResult *
finger_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	FingerFile file = {info->index};
	FingerMeta meta;

	/* A table that only grows need not have its index read by every VACUUM. */
	finger_meta_read(info->index, &meta);
	if (!info->analyze_only && (stats || meta.unreclaimed))
		stats = vacuum_pass(info, stats, NULL, NULL);
	finger_review(info, stats, finger_parameters(info->index).precision);
	finger_curve_renew(&file, info->num_heap_tuples, stats ? stats->tuples_removed : 0,
					   finger_refit);
	return stats;
}
