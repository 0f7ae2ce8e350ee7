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
#include "storage/itemptr.h"

typedef struct FingerRow
{
	ItemPointerData tid;
	uint16 unused;
	float values[FLEXIBLE_ARRAY_MEMBER];
} FingerRow;

/* All zeros is an empty spool. */
typedef struct FingerSpool
{
	BufFile *file;
	int dims;
	uint64 rows;
	uint64 position; /* the row that the file stands at */
} FingerSpool;

static inline size_t
finger_row_size(int dims)
{
	return offsetof(FingerRow, values) + dims * sizeof(float);
}

/* Rows have spool->dims values, and all are added before any is read. */
extern void finger_spool_add(FingerSpool *spool, ItemPointer tid, const float *values);
extern void finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row);
extern void finger_spool_close(FingerSpool *spool);

/*
 * Visits the rows in order, giving each a distinct rank.  The rows of the
 * lowest ranks, however many, are spread evenly over the spool.
 */
typedef struct FingerShuffle
{
	uint64 rows;
	uint64 stride;
	uint64 rank; /* of the next row */
} FingerShuffle;

extern FingerShuffle finger_shuffle(uint64 rows);

static inline uint64
finger_shuffle_next(FingerShuffle *shuffle)
{
	uint64 rank = shuffle->rank;

	shuffle->rank = (rank + shuffle->stride) % shuffle->rows;
	return rank;
}

#endif /* FINGER_SPOOL_H */
