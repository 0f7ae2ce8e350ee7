/*
 * reclaim.h
 *	  Taking dead nodes out of the graph, and freeing their slots.
 */
#ifndef FINGER_RECLAIM_H
#define FINGER_RECLAIM_H

#include "access/genam.h"

#include "storage/index.h"

/* Only remove the rows that the callback calls dead, and count those and the rest. */
extern void finger_remove_dead_rows(FingerIndex *index, BufferAccessStrategy strategy,
									IndexBulkDeleteCallback is_dead, void *state,
									IndexBulkDeleteResult *stats);

/*
 * Do the same unless the callback is NULL.  Then reclaim all that this or any earlier removal
 * has left dead, and count the free pages too.  The caller holds VACUUM's lock on the table.
 */
extern void finger_reclaim(FingerIndex *index, BufferAccessStrategy strategy, int ef_construction,
						   IndexBulkDeleteCallback is_dead, void *state,
						   IndexBulkDeleteResult *stats);

#endif /* FINGER_RECLAIM_H */
