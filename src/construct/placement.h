/*
 * placement.h
 *	  Ordering the nodes of a build so that neighbours share pages.
 */
#ifndef FINGER_PLACEMENT_H
#define FINGER_PLACEMENT_H

#include "construct/drafts.h"

/* Give the linked nodes of a part their places, and fill the sequence of slots. */
extern void finger_place_nodes(FingerDrafts *nodes, int extent_slots);

#endif /* FINGER_PLACEMENT_H */
