/*
 * reclaim.h
 *	  Taking dead nodes out of the graph, and freeing their slots.
 */
#ifndef FINGER_RECLAIM_H
#define FINGER_RECLAIM_H

#include "access/genam.h"

#include "storage/index.h"

/*
 * Finish what this VACUUM's removal of rows, or an interrupted earlier one's,
 * has left to do.  Adds the graph's rows and free pages to the statistics.
 * The caller holds VACUUM's lock on the table.
 */
extern void finger_reclaim(FingerIndex *index, BufferAccessStrategy strategy, int ef_construction,
						   IndexBulkDeleteResult *stats);

#endif /* FINGER_RECLAIM_H */
