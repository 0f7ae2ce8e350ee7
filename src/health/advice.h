/*
 * advice.h
 *	  Telling when only a REINDEX would help.
 */
#ifndef FINGER_ADVICE_H
#define FINGER_ADVICE_H

#include "health/census.h"

/* What a REINDEX would put right, or NULL.  "asked" is the index's option. */
extern const char *finger_reindex_reason(const FingerIndex *index, const FingerCensus *census,
										 FingerPrecision asked);

/*
 * For the end of a VACUUM that has removed this many rows.  Once the index has
 * changed enough, take a census, and log a reason if the last one found none.
 */
extern void finger_review(Relation rel, BufferAccessStrategy strategy, double removed,
						  FingerPrecision asked);

#endif /* FINGER_ADVICE_H */
