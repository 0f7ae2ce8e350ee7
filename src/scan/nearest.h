/*
 * nearest.h
 *	  The rows of a scan's graphs, by their lower bounds: by search, then by a sweep.
 */
#ifndef FINGER_NEAREST_H
#define FINGER_NEAREST_H

#include "scan/request.h"

/* Starting a search costs about as much as sweeping this many slots. */
#define FINGER_SEARCH_SLOTS 512

typedef struct FingerNearest FingerNearest;

/*
 * The index must have a model, and the request a query.  The current memory
 * context is used from here on, and must be current in each call.
 */
extern FingerNearest *finger_nearest_begin(FingerRequest *request);

/*
 * Of the rows found so far that the judge admits, the one with the least lower
 * bound.  NULL at the end.  Each row comes at most once.
 */
extern const FingerHit *finger_nearest_top(FingerNearest *nearest);

/* Take the row that finger_nearest_top has just given. */
extern FingerHit finger_nearest_pop(FingerNearest *nearest);

/* Have all rows been found, so that none can come late? */
extern bool finger_nearest_is_complete(const FingerNearest *nearest);

/* The first graph's search, or NULL if there was none. */
extern const FingerSearch *finger_nearest_search(const FingerNearest *nearest);

/* Closes temporary files.  The memory goes with its context. */
extern void finger_nearest_end(FingerNearest *nearest);

#endif /* FINGER_NEAREST_H */
