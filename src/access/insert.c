/*
 * insert.c
 *	  The aminsert callback.
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "utils/memutils.h"

#include "access/insert.h"
#include "access/key.h"
#include "access/options.h"
#include "access/row.h"
#include "access/value.h"
#include "graph/add.h"
#include "storage/rowlist.h"
#include "storage/testpoint.h"

/* Enough for most inserts, so that a statement does not go back to malloc for each row. */
#define ROW_MEMORY ((size_t) 256 * 1024)

/* The first vector of an index settles its shape.  Whoever comes second waits and uses that. */
static void
give_shape(FingerIndex *index, const FingerParameters *parameters, FingerPlacement placement)
{
	Relation rel = index->file.rel;

	FINGER_TEST_POINT("first-vector");
	LockPage(rel, FINGER_META_BLOCK, ExclusiveLock);
	if (!finger_index_open(index, rel))
	{
		finger_write_untrained_model(&index->file, parameters, placement.dims, placement.values);
		finger_index_open(index, rel);
	}
	UnlockPage(rel, FINGER_META_BLOCK, ExclusiveLock);
}

static void
insert_row(Relation rel, const Datum *values, const bool *isnull, ItemPointer tid, bool unchanged)
{
	int column = finger_key_columns(rel);
	FingerPlacement placement = finger_place_row(rel, values[column], isnull[column]);
	FingerKey key = finger_row_key(rel, values, isnull);
	FingerParameters parameters = finger_parameters(rel);
	FingerIndex index;

	if (!finger_index_open(&index, rel) && placement.dims != 0)
		give_shape(&index, &parameters, placement);
	if (placement.dims != 0)
		finger_require_dims(rel, index.model->space.dims, placement.dims);

	index.key = key;
	if (placement.values)
		finger_graph_add(&index, placement.values, tid, parameters.ef_construction, unchanged);
	else
		finger_list_insert(&index, placement.list, tid);
}

bool
finger_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
			  IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	MemoryContext caller;

	if (!info->ii_AmCache)
		info->ii_AmCache = AllocSetContextCreate(info->ii_Context, "finger insert", 0, ROW_MEMORY,
												 ALLOCSET_DEFAULT_MAXSIZE);
	caller = MemoryContextSwitchTo(info->ii_AmCache);
	insert_row(rel, values, isnull, tid, unchanged);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(info->ii_AmCache);
	return false;
}
