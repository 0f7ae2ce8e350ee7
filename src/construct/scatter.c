/*
 * scatter.c
 *	  Sending records to many runs at once, from several processes.
 *
 * A process has one buffer for all buckets, so its memory does not grow with their
 * number.  When that is full, each bucket's records are written in one piece.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/scatter.h"

#define ST_SORT sort_order
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

void
finger_bucket_init(FingerBucket *bucket, FingerRun room)
{
	bucket->room = room;
	pg_atomic_init_u64(&bucket->written, 0);
	pg_atomic_init_u32(&bucket->claimed, 0);
	pg_atomic_init_u32(&bucket->guests, 0);
}

FingerRun
finger_bucket_contents(FingerBucket *bucket)
{
	FingerRun run = bucket->room;

	run.count = pg_atomic_read_u64(&bucket->written);
	return run;
}

FingerScatter
finger_scatter_begin(FingerScratch *scratch, FingerBucket *buckets, size_t memory)
{
	FingerScatter scatter = {scratch, buckets, buckets[0].room.size};

	scatter.capacity = (uint32) Max(memory / (scatter.size + sizeof(uint64)), 1);
	scatter.records = palloc((size_t) scatter.capacity * scatter.size);
	scatter.order = palloc(scatter.capacity * sizeof(uint64));
	return scatter;
}

void *
finger_scatter(FingerScatter *scatter, uint32 bucket)
{
	if (scatter->count == scatter->capacity)
		finger_scatter_flush(scatter);
	scatter->order[scatter->count] = (uint64) bucket << 32 | scatter->count;
	return scatter->records + (size_t) scatter->count++ * scatter->size;
}

void
finger_scatter_flush(FingerScatter *scatter)
{
	uint32 most = finger_chunk_records(scatter->buckets[0].room);
	char *piece = palloc((size_t) most * scatter->size);

	sort_order(scatter->order, scatter->count);
	for (uint32 i = 0; i < scatter->count;)
	{
		uint64 number = scatter->order[i] >> 32;
		FingerBucket *bucket = &scatter->buckets[number];
		uint32 count = 0;
		uint64 first;

		for (; i < scatter->count && scatter->order[i] >> 32 == number && count < most; i++)
			memcpy(piece + (size_t) count++ * scatter->size,
				   scatter->records + (size_t) (uint32) scatter->order[i] * scatter->size,
				   scatter->size);
		first = pg_atomic_fetch_add_u64(&bucket->written, count);
		if (first + count > bucket->room.count)
			elog(ERROR, "part of index build has more records than were counted");
		finger_run_write(scatter->scratch, bucket->room, first, count, piece);
	}
	scatter->count = 0;
	pfree(piece);
}
