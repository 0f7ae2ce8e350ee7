/*
 * rowlist.h
 *	  Lists of the rows that have no place in the graph.
 */
#ifndef FINGER_ROWLIST_H
#define FINGER_ROWLIST_H

#include "access/genam.h"

#include "storage/directory.h"

typedef struct FingerListCursor
{
	FingerIndex *index;
	FingerKey key;     /* of the last row */
	BlockNumber block; /* where that was found */

	FingerCursor *records; /* with key columns */
	FingerListPage *page;  /* without */
	uint32 position;
	BlockNumber next;
} FingerListCursor;

/* Add a row to a list.  None of these needs a model. */
extern void finger_list_insert(FingerIndex *index, FingerListKind kind, FingerKey key,
							   ItemPointer tid);

/* Read the rows of these keys.  Holds no lock or pin between calls. */
extern void finger_list_begin(FingerListCursor *cursor, FingerIndex *index, FingerListKind kind,
							  FingerKeyList keys);
extern bool finger_list_next(FingerListCursor *cursor, ItemPointer tid);
extern void finger_list_end(FingerListCursor *cursor);

static inline FingerRecord
finger_row_record(FingerListKind kind, FingerKey key, ItemPointer tid)
{
	return (FingerRecord){.key = key,
						  .number = ItemPointerGetBlockNumber(tid),
						  .offset = ItemPointerGetOffsetNumber(tid),
						  .section = kind};
}

/*
 * Copy out a page of a list, of which the metapage names the first.  "copy"
 * has FINGER_PAGE_BYTES.
 */
extern void finger_list_read(Relation rel, BlockNumber block, FingerListPage *copy);

/* Remove the rows that the callback calls dead; count both them and the rest. */
extern void finger_list_vacuum(FingerIndex *index, FingerListKind kind,
							   IndexBulkDeleteCallback is_dead, void *state,
							   IndexBulkDeleteResult *stats);

/* Raise an error if a TID read from this block cannot be that of a row. */
static inline void
finger_tid_verify(Relation rel, BlockNumber block, ItemPointer tid)
{
	if (unlikely(!ItemPointerIsValid(tid) || ItemPointerGetBlockNumber(tid) == InvalidBlockNumber))
		finger_corrupt(rel, block, "A row pointer is invalid.");
}

#endif /* FINGER_ROWLIST_H */
