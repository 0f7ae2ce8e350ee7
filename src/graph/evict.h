/*
 * evict.h
 *	  Making room for an edge in a list that is full.
 */
#ifndef FINGER_EVICT_H
#define FINGER_EVICT_H

#include "model/select.h"
#include "storage/store.h"

extern int finger_count_anchors(const FingerLayout *layout, const FingerSlot *slot);

/*
 * Find the place in a node's list for an edge of this length to the estimator's
 * point.  "flags" are those that it is offered with, and are changed to those
 * that it gets.  Returns -1 if all edges are better, but never for an anchor
 * while the node has an edge that is none.
 *
 * The point's own candidates give true distances where the codes are of no use.
 */
extern int finger_make_room(const FingerStore *store, const FingerEstimator *estimator,
							const FingerCandidate *candidates, int count, FingerSlot *slot,
							double length, int *flags);

#endif /* FINGER_EVICT_H */
