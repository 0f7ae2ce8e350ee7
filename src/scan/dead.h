/*
 * dead.h
 *	  The rows that this backend's scans have found dead to every transaction.
 */
#ifndef FINGER_DEAD_H
#define FINGER_DEAD_H

#include "scan/request.h"

/* One scan's view of them. */
typedef struct FingerDead
{
	const FingerRequest *request;
	XLogRecPtr era; /* invalid if the scan can neither use nor add to what is known */
	int64 met;
} FingerDead;

/* Call this before the request's index has been read but for finger_index_open. */
extern void finger_dead_begin(FingerDead *dead, const FingerRequest *request);

/* How many the last scan of the same graph came to, if that was most of the graph; else 0. */
extern int64 finger_dead_in_the_way(const FingerDead *dead);

extern bool finger_dead_has(FingerDead *dead, ItemPointerData tid);

/* The TID must have come from a graph. */
extern void finger_dead_add(FingerDead *dead, ItemPointerData tid);

/* Note for the next scan what this one has met so far. */
extern void finger_dead_report(const FingerDead *dead);

/* Has a scan of this index ever come to a graph whose rows were mostly dead? */
extern bool finger_dead_have_abounded(Oid index);

#endif /* FINGER_DEAD_H */
