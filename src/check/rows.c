/*
 * rows.c
 *	  Checking the rows of the index against the table.
 *
 * The snapshot is taken before the index is read.  A row that it sees is then in
 * the index already, and stays in its place for as long as the snapshot lasts.
 * The index's TIDs are sorted, and merged with a scan of the table.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/htup_details.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_operator_d.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/tuplesort.h"

#include "column/key.h"
#include "column/row.h"
#include "column/value.h"
#include "check/chain.h"
#include "compat.h"
#include "check/rows.h"
#include "storage/rowlist.h"

/* Covers the rounding of a distance in single precision. */
#define DISTANCE_SLACK 1.001

#define IN_GRAPH FINGER_LISTS

/* Where the index has a row. */
typedef struct Home
{
	int32 list;   /* a FingerListKind, or IN_GRAPH */
	uint32 where; /* the block of the list page, or the slot; 0 if nowhere */
	FingerKey key;
} Home;

typedef struct FingerRowCheck
{
	Relation heap;
	Snapshot snapshot;
	MemoryContext row_context;
	FingerListPage *page;

	/* Of a TID, its home and its key, all as int8. */
	Tuplesortstate *sort;
	TupleTableSlot *in;
	TupleTableSlot *out; /* the next that has not been loaded */

	/* The homes of the rows of one block of the table, by offset. */
	BlockNumber block;
	Home homes[MaxOffsetNumber + 1];
} FingerRowCheck;

void
finger_check_rows_begin(FingerCheck *check, Relation heap, Relation index)
{
	FingerRowCheck *rows = palloc0(sizeof(FingerRowCheck));
	TupleDesc descriptor = finger_bigint_columns(3);
	AttrNumber key = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	rows->heap = heap;
	rows->snapshot = RegisterSnapshot(GetTransactionSnapshot());

	/* The build may have left out versions of rows that so old a snapshot sees. */
	if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
							   rows->snapshot->xmin))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("index \"%s\" cannot be verified using transaction snapshot",
							   RelationGetRelationName(index))));

	rows->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger check row", ALLOCSET_DEFAULT_SIZES);
	rows->page = palloc(FINGER_PAGE_BYTES);
	rows->block = InvalidBlockNumber;
	rows->in = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
	rows->out = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	rows->sort = tuplesort_begin_heap(descriptor, 1, &key, &less, &collation, &nulls_first,
									  maintenance_work_mem, NULL, TUPLESORT_NONE);
	check->row_check = rows;
}

static BlockNumber
home_block(const FingerCheck *check, Home home)
{
	return home.list == IN_GRAPH ? finger_slot_block(check->index.layout, home.where) : home.where;
}

static void
report_row(const FingerCheck *check, BlockNumber block, ItemPointer tid, const char *defect)
{
	finger_corrupt(check->index.file.rel, block, "Row (%u,%u) %s.", ItemPointerGetBlockNumber(tid),
				   ItemPointerGetOffsetNumber(tid), defect);
}

static void
note_rows(FingerCheck *check, Home home, ItemPointer tids, int count)
{
	check->rows += count;
	for (int i = 0; i < count; i++)
	{
		TupleTableSlot *in;

		finger_tid_verify(check->index.file.rel, home_block(check, home), &tids[i]);
		if (ItemPointerGetOffsetNumber(&tids[i]) > MaxOffsetNumber)
			report_row(check, home_block(check, home), &tids[i], "cannot exist");
		if (!check->row_check)
			continue;
		in = ExecClearTuple(check->row_check->in);
		in->tts_values[0] = Int64GetDatum(itemptr_encode(&tids[i]));
		in->tts_values[1] = Int64GetDatum((int64) home.list << 32 | home.where);
		in->tts_values[2] = UInt64GetDatum(home.key);
		in->tts_isnull[0] = in->tts_isnull[1] = in->tts_isnull[2] = false;
		tuplesort_puttupleslot(check->row_check->sort, ExecStoreVirtualTuple(in));
	}
}

void
finger_check_slot_rows(FingerCheck *check, const FingerSlot *slot)
{
	note_rows(check, (Home){IN_GRAPH, slot->self, finger_slot_key(check->index.layout, slot)},
			  finger_slot_tids(check->index.layout, slot), slot->ntids);
}

void
finger_check_list_rows(FingerCheck *check, FingerListKind kind)
{
	FingerListCursor cursor;
	ItemPointerData tid;

	finger_list_begin(&cursor, &check->index, kind, FINGER_ALL_KEYS);
	while (finger_list_next(&cursor, &tid))
		note_rows(check, (Home){kind, cursor.block, cursor.key}, &tid, 1);
	finger_list_end(&cursor);
}

/* How many times a home has a TID now. */
static int
occurrences(FingerCheck *check, Home home, ItemPointer tid)
{
	FingerListPage *page = check->row_check->page;
	ItemPointer tids = page->tids;
	int count;
	int found = 0;

	if (home.list == IN_GRAPH)
	{
		finger_slot_read(&check->index, home.where, check->scratch[0]);
		tids = finger_slot_tids(check->index.layout, check->scratch[0]);
		count = check->scratch[0]->ntids;
	}
	else if (finger_index_has_keys(&check->index))
	{
		FingerRecord record = finger_row_record(home.list, home.key, tid);

		return finger_directory_find(&check->index, &record);
	}
	else
	{
		finger_list_read(check->index.file.rel, home.where, page);
		count = (int) page->count;
	}
	for (int i = 0; i < count; i++)
		found += ItemPointerEquals(&tids[i], tid);
	return found;
}

/* VACUUM may have taken the TID from one home before a new row brought it to the other. */
static Home
choose_home(FingerCheck *check, Home a, Home b, ItemPointer tid)
{
	bool same = a.list == b.list && a.where == b.where && (a.list == IN_GRAPH || a.key == b.key);

	if (occurrences(check, a, tid) <= same)
		return b;
	if (same || (occurrences(check, b, tid) > 0 && occurrences(check, a, tid) > 0))
		report_row(check, home_block(check, b), tid, "is in the index twice");
	return a;
}

/* Load the homes of a block's rows, and look for repeated TIDs in the blocks before it. */
static void
advance(FingerCheck *check, BlockNumber block)
{
	FingerRowCheck *rows = check->row_check;

	for (; !TupIsNull(rows->out); tuplesort_gettupleslot(rows->sort, true, false, rows->out, NULL))
	{
		ItemPointerData tid;
		Home home;
		Home *known;

		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(rows->out);
		itemptr_decode(&tid, DatumGetInt64(rows->out->tts_values[0]));
		home.list = (int32) (DatumGetInt64(rows->out->tts_values[1]) >> 32);
		home.where = (uint32) DatumGetInt64(rows->out->tts_values[1]);
		home.key = DatumGetUInt64(rows->out->tts_values[2]);
		if (ItemPointerGetBlockNumber(&tid) > block)
			break;

		if (ItemPointerGetBlockNumber(&tid) != rows->block)
		{
			rows->block = ItemPointerGetBlockNumber(&tid);
			memset(rows->homes, 0, sizeof(rows->homes));

			/* Our lock keeps the table from being truncated. */
			if (rows->block >= RelationGetNumberOfBlocks(rows->heap))
				report_row(check, home_block(check, home), &tid,
						   "lies beyond the end of the table");
		}
		if (home.list == IN_GRAPH && rows->block == block)
			finger_slot_will_read(&check->index, home.where);
		known = &rows->homes[ItemPointerGetOffsetNumber(&tid)];
		*known = known->where == 0 ? home : choose_home(check, *known, home, &tid);
	}
}

static bool
has_vector(FingerCheck *check, const FingerSlot *slot, FingerDestination destination)
{
	const FingerSpace *space = &check->index.model->space;
	const FingerVector *vector = finger_slot_vector(check->index.layout, slot);
	double limit = finger_vector_error(vector) * DISTANCE_SLACK;
	FingerPoint point;

	if (destination.dims != space->dims)
		return false;
	finger_point_attach(space, &point, palloc(2 * sizeof(float) * space->width));
	finger_point_set(space, &point, destination.values);
	if (vector->scale & FINGER_CENTRED)
		limit += point.norm * FLT_EPSILON;
	return sqrt(finger_point_l2(space, &point, vector)) <= limit;
}

/* Returns what is wrong with a row in its home, or NULL. */
static const char *
row_defect(FingerCheck *check, Home home, const Datum *values, const bool *isnull)
{
	Relation index = check->index.file.rel;
	int column = finger_key_columns(index);
	FingerDestination destination = finger_row_destination(index, values[column], isnull[column]);
	FingerSlot *slot = check->scratch[0];

	if (home.list != (destination.values ? IN_GRAPH : (int32) destination.list))
		return "is in the wrong part of the index";
	if (home.key != finger_row_key(index, values, isnull))
		return "is under another key than its own";
	if (home.list != IN_GRAPH)
		return NULL;

	finger_slot_read(&check->index, home.where, slot);
	if (!has_vector(check, slot, destination))
		return "has another vector than its slot";
	if (slot->kind != FINGER_SLOT_COPIES || finger_check_marks(check, home.where) & CHECK_ANCHORED)
		return NULL;

	/* The first check of the chain may have followed a slot that was being reused. */
	finger_check_chain(check, slot->owner);
	return finger_check_marks(check, home.where) & CHECK_ANCHORED
			   ? NULL
			   : "is not in the chain of its node";
}

static void
check_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	FingerCheck *check = arg;
	FingerRowCheck *rows = check->row_check;
	BlockNumber block = ItemPointerGetBlockNumber(tid);
	MemoryContext caller;
	const char *defect;
	Home home;

	if (rows->block != InvalidBlockNumber && block < rows->block)
		elog(ERROR, "table \"%s\" was not scanned in block order",
			 RelationGetRelationName(rows->heap));
	advance(check, block);
	home = rows->homes[ItemPointerGetOffsetNumber(tid)];
	if (rows->block != block || home.where == 0)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED),
				 errmsg("index \"%s\" lacks the row at block %u, offset %u of table \"%s\"",
						RelationGetRelationName(index), block, ItemPointerGetOffsetNumber(tid),
						RelationGetRelationName(rows->heap)),
				 errhint("Please REINDEX it.")));

	caller = MemoryContextSwitchTo(rows->row_context);
	defect = row_defect(check, home, values, isnull);
	if (defect)
		report_row(check, home_block(check, home), tid, defect);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(rows->row_context);
}

void
finger_check_rows_end(FingerCheck *check)
{
	FingerRowCheck *rows = check->row_check;
	Relation index = check->index.file.rel;
	IndexInfo *info = BuildIndexInfo(index);

	tuplesort_performsort(rows->sort);
	tuplesort_gettupleslot(rows->sort, true, false, rows->out, NULL);

	/* Scan as a concurrent build does: by the snapshot alone.  That also ends the scan. */
	info->ii_Concurrent = true;
	table_index_build_scan(rows->heap, index, info, true, false, check_row, check,
						   table_beginscan_strat(rows->heap, rows->snapshot, 0, NULL, true, false));
	advance(check, MaxBlockNumber);

	tuplesort_end(rows->sort);
	UnregisterSnapshot(rows->snapshot);
}
