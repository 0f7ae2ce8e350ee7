/*
 * last.h
 *	  What this backend's latest scan did.
 */
#ifndef FINGER_LAST_H
#define FINGER_LAST_H

#include "datatype/timestamp.h"

#include "scan/request.h"

typedef struct FingerScanStats
{
	const char *mode; /* NULL if there is no scan to tell of */
	const char *kernel;
	int ef_search;
	Oid table;
	TimestampTz statement; /* when the client's statement began */
	bool guarded;          /* the counts include rows that the query may not see */
	FingerCounts counts;
	int nsteps; /* entries of finger_last_scan_steps that are this scan's */
} FingerScanStats;

/* Of the scan that this backend last fetched from, since its last rescan. */
extern FingerScanStats finger_last_scan_stats;
extern FingerSteps finger_last_scan_steps;

/* How often this backend has asked any scan for a row. */
extern uint64 finger_fetches;

extern void finger_last_scan_init(void);

#endif /* FINGER_LAST_H */
