/*
 * truth.h
 *	  Sample queries drawn from a table, with their exact answers.
 *
 * A row used as a query would find itself at once, which a new query cannot.
 * So its own row, and every copy of it, is no part of a query's answer.
 */
#ifndef FINGER_TRUTH_H
#define FINGER_TRUTH_H

#include "fmgr.h"
#include "storage/itemptr.h"
#include "utils/snapshot.h"

#include "column/value.h"
#include "api/open.h"
#include "storage/format.h"

/* The least distances seen so far, in ascending order. */
typedef struct FingerDistances
{
	int count;
	double *distances; /* room for k */
} FingerDistances;

typedef struct FingerSampleQuery
{
	ItemPointerData tid; /* as the index has it: the root of a HOT chain */
	FingerKey key;       /* only rows with the same key count */
	Datum value;         /* not toasted */
	FingerDistances exact;
} FingerSampleQuery;

typedef struct FingerTruth
{
	const FingerTarget *target;
	const FingerOpClass *opclass;
	Snapshot snapshot;
	FmgrInfo distance; /* the operator's function */
	int k;
	int vector; /* its position among the columns of the index */

	int query_count;
	FingerSampleQuery *queries; /* each has at least one neighbour */
	double exact_ms;            /* what one query takes with no index */
} FingerTruth;

/* Draw up to "samples" queries.  The same rows in the same order give the same ones. */
extern void finger_truth_build(FingerTruth *truth, const FingerTarget *target, int k, int samples);

/* Keep a row's distance from the query if it is among the k least.  Leaks memory. */
extern void finger_truth_offer(FingerTruth *truth, const FingerSampleQuery *query, Datum row,
							   FingerDistances *nearest);

#endif /* FINGER_TRUTH_H */
