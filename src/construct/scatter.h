/*
 * scatter.h
 *	  Sending records to many runs at once, from several processes.
 */
#ifndef FINGER_SCATTER_H
#define FINGER_SCATTER_H

#include "port/atomics.h"

#include "construct/scratch.h"
#include "storage/format.h"

/* In shared memory.  The runs of all buckets have records of one size. */
typedef struct FingerBucket
{
	FingerRun room;
	pg_atomic_uint64 written;

	/* For whoever chooses among buckets. */
	FingerKey least_key;
	pg_atomic_uint32 claimed;
	pg_atomic_uint32 guests;
} FingerBucket;

/* One process's records that have yet to be written. */
typedef struct FingerScatter
{
	FingerScratch *scratch;
	FingerBucket *buckets;
	uint32 size; /* of a record */
	uint32 capacity;
	uint32 count;
	char *records;
	uint64 *order; /* each one's bucket, and below that its number */
} FingerScatter;

/* Empty a bucket, and give it a run to fill. */
extern void finger_bucket_init(FingerBucket *bucket, FingerRun room);

/* What all processes have flushed. */
extern FingerRun finger_bucket_contents(FingerBucket *bucket);

/* Takes "memory" bytes and a chunk. */
extern FingerScatter finger_scatter_begin(FingerScratch *scratch, FingerBucket *buckets,
										  size_t memory);

/* The place for the next record of a bucket, for the caller to fill. */
extern void *finger_scatter(FingerScatter *scatter, uint32 bucket);

extern void finger_scatter_flush(FingerScatter *scatter);

#endif /* FINGER_SCATTER_H */
