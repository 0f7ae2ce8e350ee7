/*
 * slot.h
 *	  Reading and changing one slot at a time.
 *
 * A slot is locked by locking all its pages, in ascending order.  Nobody locks
 * two slots at once.
 */
#ifndef FINGER_SLOT_H
#define FINGER_SLOT_H

#include "storage/disk.h"
#include "storage/index.h"
#include "storage/store.h"

/* The pages of an index that has a model. */
extern FingerStore finger_page_store(FingerIndex *index);

/* Room for the image of a slot. */
static inline FingerSlot *
finger_slot_alloc(const FingerIndex *index)
{
	return palloc(index->layout->slot_size);
}

/* Announce the pages of any id, if it can have some; see storage/disk.h. */
extern void finger_slot_announce(FingerIndex *index, FingerId id);

/* The same if the disk is slow. */
static inline void
finger_slot_will_read(FingerIndex *index, FingerId id)
{
	if (finger_disk_is_slow())
		finger_slot_announce(index, id);
}

/* Find the pages of an id from a page, raising an error if it can have none. */
extern void finger_slot_locate(FingerIndex *index, FingerId id, FingerHold *hold);

/*
 * Share-lock a located slot and check its header.  The result points into the
 * page or, if the slot has several, to "scratch".
 */
extern const FingerSlot *finger_slot_lock(FingerIndex *index, FingerHold *hold,
										  FingerSlot *scratch);

extern void finger_slot_release(FingerHold *hold);

/* Copy out a whole slot. */
extern void finger_slot_read(FingerIndex *index, FingerId id, FingerSlot *image);

/* Lock a slot exclusively and copy it out.  End with commit or release. */
extern void finger_slot_edit(FingerIndex *index, FingerId id, FingerHold *hold, FingerSlot *image);

/*
 * Store the image and release the slot.  A crash leaves the header and TIDs
 * all old or all new, and likewise each group of edges.
 */
extern void finger_slot_commit(FingerIndex *index, FingerHold *hold, const FingerSlot *image);

/* Raise an error unless the header suits the slot with this id. */
extern void finger_slot_verify(const FingerIndex *index, FingerId id, const FingerSlot *slot);

/* The block to blame for damage in a slot. */
static inline BlockNumber
finger_slot_block(const FingerLayout *layout, FingerId id)
{
	return finger_id_extent(layout, id) +
		   (size_t) finger_id_number(layout, id) * layout->slot_size / FINGER_PAGE_BYTES;
}

#endif /* FINGER_SLOT_H */
