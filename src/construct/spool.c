/*
 * spool.c
 *	  The rows of a build, in a temporary file.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"

#include "compat.h"
#include "construct/spool.h"

/* The part of maintenance_work_mem for the sort.  It has ended before anything else needs much. */
#define SORT_SHARE 4

void
finger_spool_expect_keys(FingerSpool *spool)
{
	spool->sort = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
										maintenance_work_mem / SORT_SHARE, NULL, TUPLESORT_NONE);
}

/* Keys are to be in unsigned order, and bigint is signed. */
static inline uint64
flip_sign(uint64 key)
{
	return key ^ UINT64CONST(1) << 63;
}

void
finger_spool_add(FingerSpool *spool, FingerKey key, ItemPointer tid, const float *values)
{
	FingerRow *row;

	if (spool->sort)
		tuplesort_putdatum(spool->sort, UInt64GetDatum(flip_sign(key)), false);
	if (spool->rows++ == 0)
		spool->appender = finger_append_begin(
			&spool->scratch, finger_run_reserve(&spool->scratch, FINGER_SCRATCH_TABLE,
												finger_spool_row_size(spool), 0));
	row = finger_append(&spool->appender);
	row->key = key;
	row->tid = *tid;
	memcpy(row->values, values, finger_value_words(spool->metric, spool->dims) * sizeof(float));
}

void
finger_spool_finish(FingerSpool *spool)
{
	FingerAppender keys = finger_append_begin(
		&spool->scratch,
		finger_run_reserve(&spool->scratch, FINGER_SCRATCH_ROWS, sizeof(FingerKeyRows), 0));
	FingerKeyRows *last = NULL;
	Datum sorted;

	spool->run = finger_append_end(&spool->appender);
	if (spool->sort)
	{
		tuplesort_performsort(spool->sort);
		while (finger_tuplesort_next_datum(spool->sort, &sorted))
		{
			FingerKey key = flip_sign(DatumGetUInt64(sorted));

			CHECK_FOR_INTERRUPTS();
			if (!last || last->key != key)
				last = finger_append(&keys);
			*last = (FingerKeyRows){key, last->rows + 1};
		}
		tuplesort_end(spool->sort);
		spool->sort = NULL;
	}
	else
		*(FingerKeyRows *) finger_append(&keys) = (FingerKeyRows){0, spool->rows};
	spool->keys = finger_append_end(&keys);
}

void
finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row)
{
	finger_run_read(&spool->scratch, spool->run, number, 1, row);
}

void
finger_spool_close(FingerSpool *spool)
{
	if (spool->sort)
		tuplesort_end(spool->sort);
	spool->sort = NULL;
	finger_scratch_close_all(&spool->scratch);
}
