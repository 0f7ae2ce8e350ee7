/*
 * sorter.c
 *	  Sorting hits by their lower bounds, in bounded memory.
 *
 * All columns are int8, for which tuplesort has a specialised quicksort.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_operator_d.h"
#include "executor/tuptable.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "compat.h"
#include "scan/sorter.h"

enum
{
	COLUMN_LOW,
	COLUMN_HIGH,
	COLUMN_TARGET, /* the bytes of the TID, the chain or the key */
	COLUMN_ORIGIN, /* the finder, and in the last byte the kind */
	COLUMNS
};

struct FingerSorter
{
	MemoryContext context;
	Tuplesortstate *sort;
	int64 left; /* hits that may still be fetched */
	TupleTableSlot *in;
	TupleTableSlot *out;
	FingerHit next;
	bool has_next;
};

/* Turns the bits of a double into an integer that sorts the same, and back. */
static inline int64
flip_negative(int64 bits)
{
	return bits < 0 ? bits ^ PG_INT64_MAX : bits;
}

static Datum
encode_bound(double value)
{
	int64 bits;

	memcpy(&bits, &value, sizeof(bits));
	return Int64GetDatum(flip_negative(bits));
}

static double
decode_bound(Datum datum)
{
	int64 bits = flip_negative(DatumGetInt64(datum));
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

FingerSorter *
finger_sorter_begin(size_t memory, int64 limit)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger sort", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerSorter *sorter = palloc0(sizeof(FingerSorter));
	TupleDesc descriptor = finger_bigint_columns(COLUMNS);
	AttrNumber key = COLUMN_LOW + 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	sorter->in = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
	sorter->out = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	sorter->sort = tuplesort_begin_heap(descriptor, 1, &key, &less, &collation, &nulls_first,
										(int) (memory / 1024), NULL,
										limit > 0 ? TUPLESORT_ALLOWBOUNDED : TUPLESORT_NONE);
	if (limit > 0)
		tuplesort_set_bound(sorter->sort, limit);
	sorter->left = limit > 0 ? limit : PG_INT64_MAX;
	sorter->context = context;
	MemoryContextSwitchTo(caller);
	return sorter;
}

void
finger_sorter_put(FingerSorter *sorter, const FingerHit *hit)
{
	TupleTableSlot *slot = ExecClearTuple(sorter->in);

	slot->tts_values[COLUMN_LOW] = encode_bound(hit->sortkey.low);
	slot->tts_values[COLUMN_HIGH] = encode_bound(hit->sortkey.high);
	slot->tts_values[COLUMN_TARGET] = UInt64GetDatum(hit->key);
	slot->tts_values[COLUMN_ORIGIN] = Int64GetDatum((int64) hit->finder << 8 | hit->kind);
	memset(slot->tts_isnull, false, COLUMNS * sizeof(bool));
	tuplesort_puttupleslot(sorter->sort, ExecStoreVirtualTuple(slot));
}

static void
fetch_next(FingerSorter *sorter)
{
	TupleTableSlot *slot = sorter->out;

	sorter->has_next =
		sorter->left-- > 0 && tuplesort_gettupleslot(sorter->sort, true, false, slot, NULL);
	if (!sorter->has_next)
		return;
	slot_getallattrs(slot);
	sorter->next.sortkey.low = decode_bound(slot->tts_values[COLUMN_LOW]);
	sorter->next.sortkey.high = decode_bound(slot->tts_values[COLUMN_HIGH]);
	sorter->next.key = DatumGetUInt64(slot->tts_values[COLUMN_TARGET]);
	sorter->next.finder = (uint32) (DatumGetInt64(slot->tts_values[COLUMN_ORIGIN]) >> 8);
	sorter->next.kind = (uint8) DatumGetInt64(slot->tts_values[COLUMN_ORIGIN]);
}

void
finger_sorter_sort(FingerSorter *sorter)
{
	tuplesort_performsort(sorter->sort);
	fetch_next(sorter);
}

const FingerHit *
finger_sorter_top(const FingerSorter *sorter)
{
	return sorter->has_next ? &sorter->next : NULL;
}

FingerHit
finger_sorter_pop(FingerSorter *sorter)
{
	FingerHit hit = sorter->next;

	fetch_next(sorter);
	return hit;
}

void
finger_sorter_end(FingerSorter *sorter)
{
	if (!sorter)
		return;
	tuplesort_end(sorter->sort);
	MemoryContextDelete(sorter->context);
}
