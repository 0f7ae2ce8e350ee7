/*
 * vacuum.c
 *	  The ambulkdelete and amvacuumcleanup callbacks.
 *
 * The first round of removals mends the graph at once, since its walk has shown what is
 * dead.  Further rounds only remove TIDs, and the cleanup then mends once for all of them.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "health/advice.h"
#include "health/fit.h"
#include "access/options.h"
#include "access/vacuum.h"
#include "vacuum/reclaim.h"
#include "health/measure.h"
#include "storage/rowlist.h"

static void
set_unreclaimed(const FingerFile *file, bool unreclaimed)
{
	FingerMeta meta;
	Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);

	meta.unreclaimed = unreclaimed;
	finger_meta_write(file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}

/* Remove rows if there is a callback, reclaim in the first round or if there is none, and count. */
static IndexBulkDeleteResult *
vacuum_pass(IndexVacuumInfo *info, IndexBulkDeleteResult *stats, IndexBulkDeleteCallback is_dead,
			void *state)
{
	bool reclaims = !stats || !is_dead;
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
		set_unreclaimed(&index.file, true);
		if (reclaims)
		{
			finger_reclaim(&index, info->strategy, finger_parameters(info->index).ef_construction,
						   is_dead, state, stats);
			set_unreclaimed(&index.file, false);
		}
		else
			finger_remove_dead_rows(&index, info->strategy, is_dead, state, stats);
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
	if (!info->analyze_only && meta.unreclaimed)
		stats = vacuum_pass(info, stats, NULL, NULL);
	finger_review(info, stats, finger_parameters(info->index).precision);
	finger_curve_renew(&file, info->num_heap_tuples, stats ? stats->tuples_removed : 0,
					   finger_refit);
	return stats;
}
