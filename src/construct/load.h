/*
 * load.h
 *	  From the rows of a part to nodes without edges.
 */
#ifndef FINGER_LOAD_H
#define FINGER_LOAD_H

#include "construct/drafts.h"

/* Call for each graph of a part, in the order of keys.  Its seeds join the sequence of work. */
extern void finger_outline_graph(FingerDrafts *nodes, uint32 number, FingerKey key,
								 FingerIdRange graph);

/* Then the rows can be loaded, in any order. */
extern void finger_load_rows(FingerDrafts *nodes, const FingerChunk *rows);

#endif /* FINGER_LOAD_H */
