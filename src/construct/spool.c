/*
 * spool.c
 *	  The rows of a build, in a temporary file.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "executor/tuptable.h"
#include "miscadmin.h"

#include "compat.h"
#include "construct/spool.h"

/* The columns of the sort. */
#define KEY_COLUMN 0
#define NUMBER_COLUMN 1
#define COLUMNS 2

void
finger_spool_sort_by_key(FingerSpool *spool, size_t memory)
{
	AttrNumber columns[COLUMNS] = {KEY_COLUMN + 1, NUMBER_COLUMN + 1};
	Oid operators[COLUMNS] = {Int8LessOperator, Int8LessOperator};
	Oid collations[COLUMNS] = {InvalidOid, InvalidOid};
	bool nulls_first[COLUMNS] = {false, false};
	TupleDesc description = finger_bigint_columns(COLUMNS);

	spool->sort =
		tuplesort_begin_heap(description, COLUMNS, columns, operators, collations, nulls_first,
							 (int) (memory / 1024), NULL, TUPLESORT_RANDOMACCESS);
	spool->entry = MakeSingleTupleTableSlot(description, &TTSOpsMinimalTuple);
}

/* Keys are to be in unsigned order, and bigint is signed. */
static inline uint64
flip_sign(uint64 key)
{
	return key ^ UINT64CONST(1) << 63;
}

static void
add_entry(FingerSpool *spool, FingerKey key)
{
	TupleTableSlot *entry = ExecClearTuple(spool->entry);

	entry->tts_values[KEY_COLUMN] = UInt64GetDatum(flip_sign(key));
	entry->tts_values[NUMBER_COLUMN] = UInt64GetDatum(spool->rows);
	memset(entry->tts_isnull, false, COLUMNS * sizeof(bool));
	tuplesort_puttupleslot(spool->sort, ExecStoreVirtualTuple(entry));
}

void
finger_spool_add(FingerSpool *spool, FingerKey key, ItemPointer tid, const float *values)
{
	FingerRow header = {.tid = *tid};

	if (spool->sort)
		add_entry(spool, key);
	if (!spool->file)
		spool->file = BufFileCreateTemp(false);
	BufFileWrite(spool->file, &header, offsetof(FingerRow, values));
	BufFileWrite(spool->file, (void *) values,
				 finger_spool_row_size(spool) - offsetof(FingerRow, values));
	spool->position = ++spool->rows;
}

void
finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row)
{
	size_t size = finger_spool_row_size(spool);

	CHECK_FOR_INTERRUPTS();
	if ((number != spool->position &&
		 BufFileSeek(spool->file, 0, (off_t) (number * size), SEEK_SET) != 0) ||
		BufFileRead(spool->file, row, size) != size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read from temporary file of index build: %m")));
	spool->position = number + 1;
}

void
finger_spool_rewind(FingerSpool *spool)
{
	if (spool->sort && spool->sorted)
		tuplesort_rescan(spool->sort);
	else if (spool->sort)
		tuplesort_performsort(spool->sort);
	spool->sorted = true;
	spool->taken = spool->key_end = 0;
}

static bool
next_entry(FingerSpool *spool)
{
	CHECK_FOR_INTERRUPTS();
	if (!tuplesort_gettupleslot(spool->sort, true, false, spool->entry, NULL))
		return false;
	slot_getallattrs(spool->entry);
	return true;
}

uint64
finger_spool_next_key(FingerSpool *spool, FingerKey *key)
{
	uint64 rows = 0;

	*key = 0;
	if (spool->key_end == spool->rows)
		return 0;
	if (spool->sort)
	{
		for (; spool->taken < spool->key_end; spool->taken++)
			next_entry(spool);
		tuplesort_markpos(spool->sort);
		for (; next_entry(spool); rows++)
		{
			FingerKey next = flip_sign(DatumGetUInt64(spool->entry->tts_values[KEY_COLUMN]));

			if (rows > 0 && next != *key)
				break;
			*key = next;
		}
		tuplesort_restorepos(spool->sort);
	}
	else
		rows = spool->rows;
	spool->key_end += rows;
	return rows;
}

void
finger_spool_next_row(FingerSpool *spool, FingerRow *row)
{
	uint64 number = spool->taken++;

	if (spool->sort && next_entry(spool))
		number = DatumGetUInt64(spool->entry->tts_values[NUMBER_COLUMN]);
	finger_spool_read(spool, number, row);
}

void
finger_spool_close(FingerSpool *spool)
{
	if (spool->sort)
	{
		ExecDropSingleTupleTableSlot(spool->entry);
		tuplesort_end(spool->sort);
	}
	spool->sort = NULL;
	if (spool->file)
		BufFileClose(spool->file);
	spool->file = NULL;
}
