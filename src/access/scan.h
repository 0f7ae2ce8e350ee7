/*
 * scan.h
 *	  The scan callbacks.
 */
#ifndef FINGER_SCAN_H
#define FINGER_SCAN_H

#include "access/genam.h"

#include "scan/request.h"

/* What the caller of a scan knows, and the callbacks' arguments cannot say. */
typedef struct FingerGuide
{
	FingerDemand demand;
	FingerJudge judge; /* all zeros to pass every row */
	bool guarded;
	const FingerKey *key;   /* if not NULL, it stands in for the conditions */
	int ef_search;          /* 0 to go by the settings */
	ItemPointerData hidden; /* if valid, the node with this row is treated as absent */
} FingerGuide;

extern IndexScanDesc finger_begin_scan(Relation index, int nkeys, int norderbys);
extern void finger_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
						  int norderbys);
extern bool finger_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void finger_end_scan(IndexScanDesc scan);

/*
 * Guide a scan from its next rescan on.  The value that it gives with a row is
 * the operator's if the judge has set it, and else one that sorts the same way.
 */
extern void finger_scan_guide(IndexScanDesc scan, const FingerGuide *guide);

/* What the scan has done since its last rescan. */
extern const FingerCounts *finger_scan_counts(IndexScanDesc scan);

#endif /* FINGER_SCAN_H */
