/*
 * arrange.h
 *	  Ordering the nodes of the draft so that neighbours share pages.
 */
#ifndef FINGER_ARRANGE_H
#define FINGER_ARRANGE_H

#include "construct/draft.h"

/* Set the order and positions of all nodes but copies, and arena->placed. */
extern void finger_arrange(FingerDraft *draft, int extent_slots);

#endif /* FINGER_ARRANGE_H */
