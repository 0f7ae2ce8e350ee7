/*
 * add.h
 *	  Adding a row to the graph.
 */
#ifndef FINGER_ADD_H
#define FINGER_ADD_H

#include "storage/graph.h"

/*
 * Add a row to a graph.  "values" must suit the index's space.
 * Leaves garbage in the current context.
 */
extern void finger_graph_add(FingerGraph *graph, const float *values, ItemPointer tid,
							 int ef_construction);

#endif /* FINGER_ADD_H */
