/*
 * row.h
 *	  Deciding where in the index a row belongs.
 */
#ifndef FINGER_ROW_H
#define FINGER_ROW_H

#include "utils/relcache.h"

#include "storage/format.h"

typedef struct FingerDestination
{
	int dims;            /* 0 for NULL */
	const float *values; /* NULL if the row goes to a list, not to the graph */
	FingerListKind list;
} FingerDestination;

/* Raises an error for a value that cannot be indexed.  Allocates in the current context. */
extern FingerDestination finger_row_destination(Relation index, Datum value, bool isnull);

#endif /* FINGER_ROW_H */
