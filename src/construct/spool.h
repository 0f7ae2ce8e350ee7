/*
 * spool.h
 *	  The rows of a build, in a temporary file.
 *
 * With the rows at hand before the graph is begun, memory can be sized to them
 * and samples drawn from all of them, and the table is scanned only once.
 */
#ifndef FINGER_SPOOL_H
#define FINGER_SPOOL_H

#include "port/atomics.h"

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

/* All zeros but for the first two is an empty spool.  Each process that adds rows has its own. */
typedef struct FingerSpool
{
	FingerMetric metric;
	bool has_keys; /* otherwise all rows have the key 0 */
	int dims;
	FingerScratch scratch;
	FingerChunk added; /* and not yet written */

	/* Once all rows are in. */
	uint64 rows;
	FingerRun run;
	FingerRun keys; /* of FingerKeyRows, ascending */
} FingerSpool;

static inline size_t
finger_spool_row_size(const FingerSpool *spool)
{
	return MAXALIGN(offsetof(FingerRow, values) +
					finger_value_words(spool->metric, spool->dims) * sizeof(float));
}

/* Make the files, so that other processes can be given their paths. */
extern void finger_spool_share(FingerSpool *spool);

/* Rows have spool->dims dimensions.  "written" counts those of all processes. */
extern void finger_spool_add(FingerSpool *spool, pg_atomic_uint64 *written, FingerKey key,
							 ItemPointer tid, const float *values);
extern void finger_spool_flush(FingerSpool *spool, pg_atomic_uint64 *written);

/* In the leader, once all have flushed and spool->rows is set, and before any row is read. */
extern void finger_spool_finish(FingerSpool *spool);

extern void finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row);
extern void finger_spool_close(FingerSpool *spool);

#endif /* FINGER_SPOOL_H */
