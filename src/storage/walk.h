/*
 * walk.h
 *	  Visiting the slots of an index, or of one of its graphs, in block order.
 */
#ifndef FINGER_WALK_H
#define FINGER_WALK_H

#include "storage/graph.h"

typedef struct FingerWalk
{
	FingerIndex *index;
	BufferAccessStrategy strategy;
	bool vacuum; /* obey the cost delay */
	BlockNumber next_block;
	BlockNumber end;
	BlockNumber extent;
	int number; /* of the next slot */
	char *slots;
	FingerCursor *members; /* if the directory says which slots to visit */
	int announced;         /* the position in that cursor up to which they have been */
	FingerStream stream;
} FingerWalk;

/* Covers the extents that exist now.  The index must have a model. */
extern void finger_walk_begin(FingerWalk *walk, FingerIndex *index, BufferAccessStrategy strategy,
							  bool vacuum);

/*
 * Covers the slots that a graph has now and keeps, at a cost in
 * proportion to them.  It meets no other graph's, but may meet free ones.
 */
extern void finger_walk_begin_graph(FingerWalk *walk, const FingerGraph *graph,
									BufferAccessStrategy strategy, bool vacuum);

/* The same for several graphs, one after another. */
extern void finger_walk_begin_keys(FingerWalk *walk, FingerIndex *index, FingerKeyList keys,
								   BufferAccessStrategy strategy, bool vacuum);

/*
 * A verified copy of the next slot, free or not, or NULL at the end.  Holds no
 * lock or pin between calls, and checks for interrupts.
 */
extern const FingerSlot *finger_walk_next(FingerWalk *walk, FingerId *id);

extern void finger_walk_end(FingerWalk *walk);

#endif /* FINGER_WALK_H */
