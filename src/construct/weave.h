/*
 * weave.h
 *	  Making the edges of the draft.
 */
#ifndef FINGER_WEAVE_H
#define FINGER_WEAVE_H

#include "construct/beam.h"

/* Find where on each level the search for a row, other than row 0, should start. */
extern void finger_descend_draft(FingerBeam *beam, uint32 row, uint32 starts[FINGER_MAX_LEVEL + 1]);

/* Insert a row as HNSW does, or mark it as a copy.  Reads the starts of the row's own levels. */
extern void finger_weave_row(FingerBeam *beam, uint32 row, const uint32 *starts);

/* Give a node its final edges, once all rows are in. */
extern void finger_fill_node(FingerBeam *beam, uint32 node);

#endif /* FINGER_WEAVE_H */
