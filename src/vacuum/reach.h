/*
 * reach.h
 *	  Leading edges to the parts of a graph that have been cut off.  For VACUUM only.
 */
#ifndef FINGER_REACH_H
#define FINGER_REACH_H

#include "storage/index.h"

/* See that a path on level 0 leads from each graph's entry point to all of its live nodes. */
extern void finger_restore_reach(FingerIndex *index, BufferAccessStrategy strategy,
								 int ef_construction);

#endif /* FINGER_REACH_H */
