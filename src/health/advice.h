/*
 * advice.h
 *	  Telling when only a REINDEX would help.
 */
#ifndef FINGER_ADVICE_H
#define FINGER_ADVICE_H

#include "access/genam.h"

#include "health/census.h"

/* "asked" is the index's option. */
extern FingerAdvice finger_advise(const FingerIndex *index, const FingerCensus *census,
								  FingerPrecision asked);

/* In words.  NULL if there is no advice, or no reason is on record. */
extern const char *finger_advice_reason(uint32 advice);

/*
 * For the end of a VACUUM or ANALYZE.  "stats" is NULL unless that has read the index.
 * Once the index has changed enough, take a census, and log a reason if the last one
 * found none.
 */
extern void finger_review(const IndexVacuumInfo *info, const IndexBulkDeleteResult *stats,
						  FingerPrecision asked);

/* A build leaves nothing to put right, and so counts as a review. */
extern void finger_review_built(const FingerFile *file);

#endif /* FINGER_ADVICE_H */
