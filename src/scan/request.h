/*
 * request.h
 *	  What a scan is asked for, and what it reports.
 */
#ifndef FINGER_REQUEST_H
#define FINGER_REQUEST_H

#include "access/genam.h"
#include "nodes/bitmapset.h"

#include "graph/search.h"
#include "scan/hit.h"
#include "storage/directory.h"

typedef struct FingerCounts
{
	int64 node_reads;    /* slots locked by the search of a graph */
	int64 distances;     /* true distances that it computed */
	int64 estimates;     /* estimated ones */
	int64 swept_nodes;   /* slots measured by a sweep */
	int64 rechecks;      /* rows too close to another to be ordered without the operator */
	int64 rows_examined; /* shown to the judge */
	int64 rows_passed;
	int64 rows_skipped; /* found too late to be in order */
	int64 rows_returned;
} FingerCounts;

/* How a scan learns what only the table and the query know. */
typedef struct FingerJudge
{
	void *arg;

	/*
	 * Is the row wanted?  If it is and "measure" is set, give the hit its exact
	 * sortkey.  The judge may do so unasked.
	 */
	bool (*passes)(void *arg, FingerHit *hit, bool measure);

	/* Give a hit that has passed its exact sortkey.  Returns false if the row is not visible. */
	bool (*measure)(void *arg, FingerHit *hit);

	/* Optional.  Could a row with a sortkey in this interval be wanted? */
	bool (*admits)(void *arg, FingerInterval sortkey);

	/*
	 * Optional.  Should the scan end here, with no further row, before it reads and
	 * sweeps this many more nodes?
	 */
	bool (*gives_up)(void *arg, const FingerCounts *counts, double reads, double sweep);

	/* Optional.  The columns that will be read of a row that passes, as scan/rows.h has them. */
	Bitmapset *(*columns)(void *arg);
} FingerJudge;

/* How many rows will be taken. */
typedef struct FingerDemand
{
	int64 rows; /* the first this many are chosen together; FINGER_ALL_ROWS to lose none */
	bool firm;  /* no more than that */
	bool late;  /* a row is wanted even if it comes out of order */

	/* These are optional. */
	int64 batch; /* if it is more than "rows", which then only says how far to look at first */
	const double *bound; /* the scan may end before a higher sortkey; it may fall */
} FingerDemand;

#define FINGER_ALL_ROWS PG_INT64_MAX

typedef struct FingerRequest
{
	IndexScanDesc scan;
	FingerIndex index;

	/* Of the index's dimension.  If it is NULL, all vectors have the same sortkey. */
	const float *query;
	double common_sortkey;
	bool single_sums; /* see FingerBounds */

	FingerKeyList keys;

	FingerMethod method;
	FingerLookahead lookahead;
	FingerDemand demand;
	FingerJudge judge;
	ItemPointerData hidden; /* if valid, the node with this row is left out */
	size_t memory;

	FingerCounts counts;
	bool sated; /* the demand is met, and a few rows that rounding leaves in doubt are looked at */
	bool abandoned; /* the judge has given up */
} FingerRequest;

static inline bool
finger_request_admits(const FingerRequest *request, FingerInterval sortkey)
{
	return !request->judge.admits || request->judge.admits(request->judge.arg, sortkey);
}

/* Ask the judge before some more work. */
static inline bool
finger_request_goes_on(FingerRequest *request, double reads, double sweep)
{
	const FingerJudge *judge = &request->judge;

	if (judge->gives_up && !request->abandoned)
		request->abandoned = judge->gives_up(judge->arg, &request->counts, reads, sweep);
	return !request->abandoned;
}

#endif /* FINGER_REQUEST_H */
