/*
 * insert.c
 *	  The aminsert callback.
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "utils/memutils.h"

#include "access/insert.h"
#include "column/key.h"
#include "access/options.h"
#include "column/row.h"
#include "column/value.h"
#include "graph/add.h"
#include "storage/rowlist.h"
#include "storage/testpoint.h"

/* Enough for most inserts, so that they do not go back to malloc for each row. */
#define ROW_MEMORY ((size_t) 256 * 1024)

/* The context with that memory, kept between inserts into any index. */
static MemoryContext idle_context;

/* The first vector of an index settles its shape.  Whoever comes second waits and uses that. */
static void
give_shape(FingerIndex *index, const FingerParameters *parameters, FingerDestination destination)
{
	Relation rel = index->file.rel;

	FINGER_TEST_POINT("first-vector");
	LockPage(rel, FINGER_META_BLOCK, ExclusiveLock);
	if (!finger_index_open(index, rel))
	{
		finger_write_untrained_model(&index->file, parameters, destination.dims,
									 destination.values);
		finger_index_open(index, rel);
	}
	UnlockPage(rel, FINGER_META_BLOCK, ExclusiveLock);
}

static void
insert_row(Relation rel, const Datum *values, const bool *isnull, ItemPointer tid)
{
	int column = finger_key_columns(rel);
	FingerDestination destination = finger_row_destination(rel, values[column], isnull[column]);
	FingerKey key = finger_row_key(rel, values, isnull);
	FingerParameters parameters = finger_parameters(rel);
	FingerIndex index;
	FingerGraph graph;

	if (!finger_index_open(&index, rel) && destination.dims != 0)
		give_shape(&index, &parameters, destination);
	if (destination.dims != 0)
		finger_require_dims(rel, index.model->space.dims, destination.dims);

	if (!destination.values)
	{
		finger_list_insert(&index, destination.list, key, tid);
		return;
	}
	finger_graph_open(&graph, &index, key);
	finger_graph_add(&graph, destination.values, tid, parameters.ef_construction);
}

/*
 * "unchanged" is of no use.  It is also set for a row that enters a partial index
 * or whose vector a trigger has set, and the search finds a copy without it.
 */
bool
finger_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
			  IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	MemoryContext context = idle_context;
	MemoryContext caller;

	/* While in use it is the caller's child, so that an error frees it. */
	idle_context = NULL;
	if (context)
		MemoryContextSetParent(context, CurrentMemoryContext);
	else
		context = AllocSetContextCreate(CurrentMemoryContext, "finger insert", 0, ROW_MEMORY,
										ALLOCSET_DEFAULT_MAXSIZE);

	caller = MemoryContextSwitchTo(context);
	insert_row(rel, values, isnull, tid);
	MemoryContextSwitchTo(caller);

	/* The hash function of a key may have done an insert of its own. */
	if (idle_context)
		MemoryContextDelete(idle_context);
	MemoryContextReset(context);
	MemoryContextSetParent(context, TopMemoryContext);
	idle_context = context;
	return false;
}
