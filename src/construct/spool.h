/*
 * spool.h
 *	  The rows of a build, in a temporary file.
 *
 * With the rows at hand before the graph is begun, memory can be sized to them
 * and samples drawn from all of them, and the table is scanned only once.
 */
#ifndef FINGER_SPOOL_H
#define FINGER_SPOOL_H

#include "utils/tuplesort.h"

#include "construct/scratch.h"
#include "storage/format.h"

typedef struct FingerRow
{
	FingerKey key;
	ItemPointerData tid;
	uint16 unused;
	float values[FLEXIBLE_ARRAY_MEMBER];
} FingerRow;

typedef struct FingerKeyRows
{
	FingerKey key;
	uint64 rows;
} FingerKeyRows;

/* All zeros but for the metric is an empty spool. */
typedef struct FingerSpool
{
	FingerScratch scratch;
	FingerMetric metric;
	int dims;
	uint64 rows;
	FingerAppender appender;
	Tuplesortstate *sort; /* with key columns, of each row's key */

	/* Once all rows are in. */
	FingerRun run;
	FingerRun keys; /* of FingerKeyRows, ascending */
} FingerSpool;

static inline size_t
finger_spool_row_size(const FingerSpool *spool)
{
	return MAXALIGN(offsetof(FingerRow, values) +
					finger_value_words(spool->metric, spool->dims) * sizeof(float));
}

/* Tell an empty spool that its rows have keys.  Otherwise all have the key 0. */
extern void finger_spool_expect_keys(FingerSpool *spool);

/* Rows have spool->dims dimensions. */
extern void finger_spool_add(FingerSpool *spool, FingerKey key, ItemPointer tid,
							 const float *values);

/* Call once all rows have been added, and before any is read. */
extern void finger_spool_finish(FingerSpool *spool);

extern void finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row);
extern void finger_spool_close(FingerSpool *spool);

#endif /* FINGER_SPOOL_H */
