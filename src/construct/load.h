/*
 * load.h
 *	  From the rows of the spool to nodes without edges.
 */
#ifndef FINGER_LOAD_H
#define FINGER_LOAD_H

#include "construct/drafts.h"
#include "construct/spool.h"

/* The nodes that the rows of a sorted spool make. */
extern uint64 finger_count_nodes(FingerSpool *spool, int degree);

/* Fill all nodes, and make the seeds the sequence of work.  Returns how many rows those cover. */
extern uint32 finger_load_nodes(FingerDrafts *nodes, FingerSpool *spool);

#endif /* FINGER_LOAD_H */
