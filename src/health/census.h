/*
 * census.h
 *	  Counting what an index holds, and measuring its model on a sample of that.
 */
#ifndef FINGER_CENSUS_H
#define FINGER_CENSUS_H

#include "health/fit.h"

typedef struct FingerCensus
{
	int64 slots;
	int64 nodes;
	int64 upper_nodes;
	int64 dead_nodes;
	int64 free_slots;
	int64 rows;
	int64 null_rows;
	FingerFit fit; /* all zeros without a model */
} FingerCensus;

/* Reads the whole index, which need not have a model.  Leaves garbage in the current context. */
extern FingerCensus finger_take_census(FingerIndex *index, BufferAccessStrategy strategy);

#endif /* FINGER_CENSUS_H */
