/*
 * finder.h
 *	  Finding the rows of one graph, by search or by a sweep.
 */
#ifndef FINGER_FINDER_H
#define FINGER_FINDER_H

#include "scan/request.h"
#include "scan/sorter.h"

/* What the finders of a scan share. */
typedef struct FingerFinds
{
	FingerRequest *request;
	FingerPoint point;
	FingerBounds bounds;
	FingerHits pending;
	size_t capacity;      /* of that heap */
	FingerSorter *sorter; /* if there is one, it takes the rows in place of "pending" */
} FingerFinds;

typedef struct FingerFinder
{
	FingerFinds *finds;
	uint32 number;
	bool all_keys;     /* only for a sweep */
	FingerIndex index; /* with the graph selected */
	double slots;
	FingerLookahead lookahead; /* for this graph, and after the first search for this query */
	FingerClosest closest;
	size_t nodes_out;
	bool searched; /* "search" is set up */
	bool swept;
	FingerSearch search;
} FingerFinder;

/* Go down to level 0, to search with this window and no more than this memory. */
extern void finger_finder_descend(FingerFinder *finder, size_t window, size_t memory);

/* Search until a window is certain.  Returns false if the graph leads to fewer nodes. */
extern bool finger_finder_search(FingerFinder *finder, size_t window);

/* Find the next rows of a chain of copies, and put back the rest of it. */
extern void finger_finder_read_copies(FingerFinder *finder, FingerHit chain);

/*
 * Find all rows that the search has not.  If the heap fills up, its rows
 * move to a sorter, and then every graph must be swept.
 */
extern void finger_finder_sweep(FingerFinder *finder);

#endif /* FINGER_FINDER_H */
