/*
 * cells.h
 *	  The order in which the rows of a build are linked.
 *
 * Linking rows in random order spends most of its time waiting for memory, or
 * for a temporary file.  So the rows of the upper levels, the seeds, are linked
 * first.  Each row then joins the cell of the nearest node on the level above its
 * own, which makes a tree.  The other rows are linked in the order of that tree:
 * one search after another goes over much the same nodes.  Where all nodes fit in
 * memory, those rows also get their ids in that order.
 */
#ifndef FINGER_CELLS_H
#define FINGER_CELLS_H

#include "construct/link.h"

/* The steps, in order.  The first and the last take places in the sequence of work. */
extern void finger_link_seed(FingerDrafts *nodes, uint32 item);
extern void finger_join_cell(FingerDrafts *nodes, FingerId id);
extern void finger_order_cells(FingerDrafts *nodes);
extern void finger_link_member(FingerDrafts *nodes, uint32 item);

#endif /* FINGER_CELLS_H */
