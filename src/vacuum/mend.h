/*
 * mend.h
 *	  Making up for the edges that one node loses.  For VACUUM only.
 */
#ifndef FINGER_MEND_H
#define FINGER_MEND_H

#include "vacuum/idset.h"
#include "storage/slot.h"

/* Has a node no edges, or any to slots in "gone"?  Announces those slots if the disk is slow. */
extern bool finger_mend_is_due(FingerIndex *index, const FingerSlot *seen, FingerIdSet *gone);

/* Announce the nodes that finger_mend_node will probably link to.  Leaves garbage. */
extern void finger_mend_announce_heirs(FingerIndex *index, const FingerSlot *seen,
									   FingerIdSet *gone, int ef_construction);

/*
 * Replace the edges of a live node that is due, of which "seen" is a recent copy, that lead
 * to slots in "gone".  The set may hold slots that have come to life since.
 * Leaves garbage in the current context.
 */
extern void finger_mend_node(FingerIndex *index, const FingerSlot *seen, FingerIdSet *gone,
							 int ef_construction);

/* Find new anchors for the nodes that a dead node anchors.  Likewise leaves garbage. */
extern void finger_mend_anchors(FingerIndex *index, const FingerSlot *dead, int ef_construction);

#endif /* FINGER_MEND_H */
