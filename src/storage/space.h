/*
 * space.h
 *	  Allocating and freeing slots.
 */
#ifndef FINGER_SPACE_H
#define FINGER_SPACE_H

#include "storage/graph.h"

/* Add the pages for this many extents, and return the first.  They are left unused. */
extern BlockNumber finger_reserve_extents(FingerIndex *index, uint32 extents);

/*
 * Make reserved pages an extent that starts with the images of these slots,
 * and enter them in the directory under their keys.  Only a build may give any.
 */
extern void finger_extent_create(FingerIndex *index, BlockNumber extent, const char *slots,
								 int count);

/* Does an extent start at this block, which may be any number? */
extern bool finger_is_extent(FingerIndex *index, BlockNumber block);

/* Find a free slot and lock it exclusively.  End with occupy or release. */
extern void finger_slot_reserve(FingerIndex *index, FingerHold *hold);

/* Store an image there, as part of the graph, and release it.  Sets "self" and the key. */
extern void finger_slot_occupy(FingerGraph *graph, FingerHold *hold, FingerSlot *image);

/* Both steps.  Returns the id. */
extern FingerId finger_slot_create(FingerGraph *graph, FingerSlot *image);

/*
 * Free and release a slot from finger_slot_edit.  Others find it once the free
 * space map has been vacuumed.
 */
extern void finger_slot_vacate(FingerIndex *index, FingerHold *hold, const FingerSlot *slot);

/* Tell the free space map of a free slot. */
extern void finger_slot_advertise(FingerIndex *index, FingerId id);

#endif /* FINGER_SPACE_H */
