/*
 * finder.h
 *	  Finding the rows of one graph, by search or by a sweep.
 */
#ifndef FINGER_FINDER_H
#define FINGER_FINDER_H

#include "graph/descent.h"
#include "scan/queue.h"
#include "scan/request.h"

/* What the finders of a scan share. */
typedef struct FingerFinds
{
	FingerRequest *request;
	FingerPoint point;
	FingerBounds bounds;
	FingerQueue pending;
} FingerFinds;

/* The number of a finder that is forgotten once it has swept. */
#define FINGER_NO_FINDER PG_UINT32_MAX

typedef struct FingerFinder
{
	FingerFinds *finds;
	uint32 number;
	bool all_keys; /* it sweeps the whole index, for the rows of all keys of the request */
	FingerGraph graph;
	double slots;
	FingerLookahead lookahead; /* for this graph */
	size_t nodes_out;
	size_t horizon;      /* the nodes that its window is ahead of: no fewer than those */
	size_t settled_rows; /* so many are known to need no wider a window */
	size_t waiting;      /* its hits in the queue */
	size_t memory;       /* the most that its search has used */
	bool scouts;         /* it keeps no rows, but only the least lower bound of any */
	double least;
	bool searched; /* "search" is set up */
	bool stranded; /* its search has not got what it aimed at */
	bool swept;
	MemoryContext context; /* of the search */
	FingerSearch search;
} FingerFinder;

/* Go down to level 0, to search with this window and no more than this memory. */
extern void finger_finder_descend(FingerFinder *finder, size_t window, size_t memory);

/* Search as finger_search_aim says.  Returns false if the graph leads to too few nodes. */
extern bool finger_finder_search(FingerFinder *finder, const FingerAim *aim, double most_reads,
								 size_t memory);

/* Find the next rows of a chain of copies, and put back the rest of it. */
extern void finger_finder_read_copies(FingerFinder *finder, FingerHit chain);

/* Find all rows that the search has not. */
extern void finger_finder_sweep(FingerFinder *finder);

#endif /* FINGER_FINDER_H */
