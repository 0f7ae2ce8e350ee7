/*
 * spool.c
 *	  The rows of a build, in a temporary file.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "utils/tuplesort.h"

#include "compat.h"
#include "construct/spool.h"

/* The part of maintenance_work_mem for the sort.  It has ended before anything else needs much. */
#define SORT_SHARE 4

void
finger_spool_share(FingerSpool *spool)
{
	finger_scratch_create(&spool->scratch, FINGER_SCRATCH_TABLE);
	if (spool->has_keys)
		finger_scratch_create(&spool->scratch, FINGER_SCRATCH_KEYS);
}

void
finger_spool_flush(FingerSpool *spool, pg_atomic_uint64 *written)
{
	FingerChunk *added = &spool->added;
	uint64 first = pg_atomic_fetch_add_u64(written, added->count);

	if (added->count == 0)
		return;
	finger_run_write(&spool->scratch, added->run, first, added->count, added->records);
	if (spool->has_keys)
	{
		FingerKey *keys = palloc(added->count * sizeof(FingerKey));

		for (uint32 i = 0; i < added->count; i++)
			keys[i] = ((FingerRow *) finger_chunk_record(added, i))->key;
		finger_run_write(&spool->scratch, (FingerRun){FINGER_SCRATCH_KEYS, sizeof(FingerKey)},
						 first, added->count, keys);
		pfree(keys);
	}
	added->count = 0;
}

void
finger_spool_add(FingerSpool *spool, pg_atomic_uint64 *written, FingerKey key, ItemPointer tid,
				 const float *values)
{
	FingerChunk *added = &spool->added;
	FingerRow *row;

	if (!added->records)
		*added = finger_chunk_open(
			&spool->scratch,
			(FingerRun){FINGER_SCRATCH_TABLE, (uint32) finger_spool_row_size(spool)}, 0, false);
	row = finger_chunk_record(added, added->count++);
	row->key = key;
	row->tid = *tid;
	memcpy(row->values, values, finger_value_words(spool->metric, spool->dims) * sizeof(float));
	if (added->count == finger_chunk_records(added->run))
		finger_spool_flush(spool, written);
}

/* Reserving writes a run's last byte, and makes what workers wrote count against temp_file_limit.
 */
static FingerRun
take_over(FingerSpool *spool, FingerScratchFile file, size_t size)
{
	FingerRun run = finger_run_reserve(&spool->scratch, file, size, spool->rows + 1);

	run.count--;
	return run;
}

/* Keys are to be in unsigned order, and bigint is signed. */
static inline uint64
flip_sign(uint64 key)
{
	return key ^ UINT64CONST(1) << 63;
}

static void
count_keys(FingerSpool *spool, FingerAppender *counts)
{
	FingerChunk keys = finger_chunk_open(
		&spool->scratch, take_over(spool, FINGER_SCRATCH_KEYS, sizeof(FingerKey)), 0, true);
	Tuplesortstate *sort =
		tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
							  maintenance_work_mem / SORT_SHARE, NULL, TUPLESORT_NONE);
	FingerKeyRows *last = NULL;
	Datum sorted;

	for (uint64 i = 0; i < spool->rows; i++)
		tuplesort_putdatum(
			sort,
			UInt64GetDatum(flip_sign(*(FingerKey *) finger_chunk_seek(&spool->scratch, &keys, i))),
			false);
	pfree(keys.records);
	finger_scratch_close(&spool->scratch, FINGER_SCRATCH_KEYS);

	tuplesort_performsort(sort);
	while (finger_tuplesort_next_datum(sort, &sorted))
	{
		FingerKey key = flip_sign(DatumGetUInt64(sorted));

		CHECK_FOR_INTERRUPTS();
		if (!last || last->key != key)
			last = finger_append(counts);
		*last = (FingerKeyRows){key, last->rows + 1};
	}
	tuplesort_end(sort);
}

void
finger_spool_finish(FingerSpool *spool)
{
	FingerAppender counts = finger_append_begin(
		&spool->scratch,
		finger_run_reserve(&spool->scratch, FINGER_SCRATCH_ROWS, sizeof(FingerKeyRows), 0));

	spool->run = take_over(spool, FINGER_SCRATCH_TABLE, finger_spool_row_size(spool));
	if (spool->has_keys)
		count_keys(spool, &counts);
	else
		*(FingerKeyRows *) finger_append(&counts) = (FingerKeyRows){0, spool->rows};
	spool->keys = finger_append_end(&counts);
}

void
finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row)
{
	finger_run_read(&spool->scratch, spool->run, number, 1, row);
}

void
finger_spool_close(FingerSpool *spool)
{
	finger_scratch_close_all(&spool->scratch);
}
