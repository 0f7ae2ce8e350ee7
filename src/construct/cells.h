/*
 * cells.h
 *	  The order in which the rows of the draft are linked.
 *
 * Linking rows in random order spends most of its time waiting for memory.  So
 * the rows of the upper levels, the seeds, are linked first.  Each other row
 * is then a member of the cell of the seed that a descent leads it to, and the
 * members are moved and linked cell by cell: one search after another goes over
 * much the same nodes.
 */
#ifndef FINGER_CELLS_H
#define FINGER_CELLS_H

#include "construct/beam.h"

/* How many rows are seeds.  They come first. */
extern uint32 finger_cell_seeds(const FingerDraft *draft);

/* The steps, in order.  Seeds and members are each numbered from 0. */
extern void finger_weave_seed(FingerBeam *beam, uint32 seed);
extern void finger_locate_member(FingerBeam *beam, uint32 member);
extern void finger_sort_members(FingerDraft *draft);
extern void finger_weave_member(FingerBeam *beam, uint32 turn);

#endif /* FINGER_CELLS_H */
