/*
 * descent.h
 *	  Finding where on a level to start a search, through the levels above it.
 */
#ifndef FINGER_DESCENT_H
#define FINGER_DESCENT_H

#include "graph/search.h"

/* Descend from the graph's head, and start on a level from where that leads. */
extern void finger_search_descend(FingerSearch *search, int level, size_t window);

#endif /* FINGER_DESCENT_H */
