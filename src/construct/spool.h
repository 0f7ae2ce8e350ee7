/*
 * spool.h
 *	  The rows of a build, in a temporary file.
 *
 * With the rows at hand before the graph is begun, memory can be sized to them
 * and samples drawn from all of them, and the table is scanned only once.
 */
#ifndef FINGER_SPOOL_H
#define FINGER_SPOOL_H

#include "storage/buffile.h"
#include "utils/tuplesort.h"

#include "storage/format.h"

typedef struct FingerRow
{
	ItemPointerData tid;
	uint16 unused;
	float values[FLEXIBLE_ARRAY_MEMBER];
} FingerRow;

/* All zeros but for the metric is an empty spool. */
typedef struct FingerSpool
{
	BufFile *file;
	FingerMetric metric;
	int dims;
	uint64 rows;
	uint64 position; /* the row that the file stands at */

	/* With key columns, each row's key and number. */
	Tuplesortstate *sort;
	TupleTableSlot *entry;
	bool sorted;

	/* In rows, in the order of keys. */
	uint64 taken;
	uint64 key_end;
} FingerSpool;

static inline size_t
finger_spool_row_size(const FingerSpool *spool)
{
	return offsetof(FingerRow, values) +
		   finger_value_words(spool->metric, spool->dims) * sizeof(float);
}

/* Tell an empty spool that its rows have keys.  Otherwise all have the key 0. */
extern void finger_spool_sort_by_key(FingerSpool *spool, size_t memory);

/* Rows have spool->dims dimensions, and all are added before any is read. */
extern void finger_spool_add(FingerSpool *spool, FingerKey key, ItemPointer tid,
							 const float *values);
extern void finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row);
extern void finger_spool_close(FingerSpool *spool);

/* Go back to before the first key. */
extern void finger_spool_rewind(FingerSpool *spool);

/* Go to the next greater key, and return how many rows it has, or 0 after the last. */
extern uint64 finger_spool_next_key(FingerSpool *spool, FingerKey *key);

/* The next row of that key. */
extern void finger_spool_next_row(FingerSpool *spool, FingerRow *row);

#endif /* FINGER_SPOOL_H */
