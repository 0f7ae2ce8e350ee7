/*
 * rows.c
 *	  Announcing the pages that a scan's next rows have in the table.
 *
 * A long value takes three reads, each of which tells where the next is: the row, a leaf
 * of the TOAST index, and the chunks.  Each of those steps is taken for all rows at once.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "access/nbtree.h"
#include "access/relscan.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_internals.h"
#include "catalog/pg_am_d.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "scan/rows.h"
#include "storage/disk.h"

/* Enough for the longest vector.  The rest of a longer value is a run, which the kernel reads
 * ahead. */
#define MOST_CHUNKS 33

#define MOST_VALUES 256

typedef struct Value
{
	Oid id;
	int chunks;
} Value;

/* Returns how many values of these rows lie in the TOAST table. */
static int
find_values(IndexScanDesc scan, const ItemPointerData *tids, int count, const Bitmapset *columns,
			Value *values)
{
	Relation table = scan->heapRelation;
	TupleTableSlot *slot = table_slot_create(table, NULL);
	IndexFetchTableData *fetch = finger_begin_fetch(table);
	int found = 0;

	for (int i = 0; i < count; i++)
	{
		ItemPointerData tid = tids[i];
		bool call_again = false;
		int member = -1;

		if (!table_index_fetch_tuple(fetch, &tid, scan->xs_snapshot, slot, &call_again, NULL))
			continue;
		while ((member = bms_next_member(columns, member)) >= 0 && found < MOST_VALUES)
		{
			int column = member + FirstLowInvalidHeapAttributeNumber;
			struct varatt_external pointer;
			bool isnull;
			Datum value;

			if (column <= 0 || TupleDescAttr(slot->tts_tupleDescriptor, column - 1)->attlen != -1)
				continue;
			value = slot_getattr(slot, column, &isnull);
			if (isnull || !VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
				continue;
			VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
			if (pointer.va_toastrelid == table->rd_rel->reltoastrelid)
				values[found++] = (Value){
					pointer.va_valueid,
					(int) ((VARATT_EXTERNAL_GET_EXTSIZE(pointer) - 1) / TOAST_MAX_CHUNK_SIZE + 1)};
		}
	}
	ExecDropSingleTupleTableSlot(slot);
	table_index_fetch_end(fetch);
	return found;
}

/* The child of a locked inner page of a TOAST index under which a value's first chunk is. */
static BlockNumber
child_for(Relation index, Page page, Oid id)
{
	/* The first key counts as lower than all. */
	OffsetNumber low = P_FIRSTDATAKEY(BTPageGetOpaque(page));
	OffsetNumber high = PageGetMaxOffsetNumber(page) + 1;

	if (low >= high)
		return InvalidBlockNumber;
	while (high - low > 1)
	{
		OffsetNumber middle = low + (high - low) / 2;
		IndexTuple pivot = (IndexTuple) PageGetItem(page, PageGetItemId(page, middle));
		bool isnull;
		Oid bound = DatumGetObjectId(index_getattr(pivot, 1, RelationGetDescr(index), &isnull));

		if (bound < id || (bound == id && BTreeTupleGetNAtts(pivot, index) == 1))
			low = middle;
		else
			high = middle;
	}
	return BTreeTupleGetDownLink((IndexTuple) PageGetItem(page, PageGetItemId(page, low)));
}

/*
 * nbtree has no call that stops above the leaves.  This descent ignores concurrent
 * splits, since a wrong leaf costs only time.
 */
static void
announce_leaf(Relation toast, Relation index, Oid id)
{
	Buffer buffer = finger_btree_root(index, toast);

	while (BufferIsValid(buffer))
	{
		Page page = BufferGetPage(buffer);
		BTPageOpaque tail = BTPageGetOpaque(page);
		uint32 level = tail->btpo_level;
		BlockNumber child =
			P_ISLEAF(tail) || P_IGNORE(tail) ? InvalidBlockNumber : child_for(index, page, id);

		_bt_relbuf(index, buffer);
		if (child == InvalidBlockNumber)
			return;
		if (level <= 1)
		{
			finger_disk_announce(index, child, 1);
			return;
		}
		buffer = _bt_getbuf(index, child, BT_READ);
		if (BTPageGetOpaque(BufferGetPage(buffer))->btpo_level != level - 1)
		{
			_bt_relbuf(index, buffer);
			return;
		}
	}
}

static void
announce_chunks(IndexScanDesc chunks, Value value)
{
	BlockNumber last = InvalidBlockNumber;
	ItemPointer tid;
	ScanKeyData key;

	ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value.id));
	index_rescan(chunks, &key, 1, NULL, 0);
	for (int left = Min(value.chunks, MOST_CHUNKS);
		 left > 0 && (tid = index_getnext_tid(chunks, ForwardScanDirection)) != NULL; left--)
	{
		if (ItemPointerGetBlockNumber(tid) != last)
			finger_disk_announce(chunks->heapRelation, ItemPointerGetBlockNumber(tid), 1);
		last = ItemPointerGetBlockNumber(tid);
	}
}

static void
announce_values(IndexScanDesc scan, const Value *values, int count)
{
	Relation toast = table_open(scan->heapRelation->rd_rel->reltoastrelid, AccessShareLock);
	IndexScanDesc chunks;
	Relation *indexes;
	int nindexes;
	int valid = toast_open_indexes(toast, AccessShareLock, &indexes, &nindexes);

	for (int i = 0; i < count; i++)
		announce_leaf(toast, indexes[valid], values[i].id);

	/* No row is fetched, so the snapshot does not matter. */
	chunks = finger_begin_index_scan(toast, indexes[valid], SnapshotAny, 1, 0);
	for (int i = 0; i < count; i++)
		announce_chunks(chunks, values[i]);
	index_endscan(chunks);
	toast_close_indexes(indexes, nindexes, AccessShareLock);
	table_close(toast, AccessShareLock);
}

void
finger_rows_announce(IndexScanDesc scan, const ItemPointerData *tids, int count,
					 const Bitmapset *columns)
{
	Relation table = scan->heapRelation;
	Value values[MOST_VALUES];
	FingerWatch watch;

	/* Another access method's TIDs need not name pages. */
	if (table->rd_rel->relam != HEAP_TABLE_AM_OID)
		return;
	for (int i = 0; i < count; i++)
		finger_disk_announce(table, ItemPointerGetBlockNumber(&tids[i]), 1);
	if (!columns || !OidIsValid(table->rd_rel->reltoastrelid))
		return;

	finger_watch_start(&watch);
	count = find_values(scan, tids, count, columns, values);
	if (count > 0)
		announce_values(scan, values, count);
	finger_watch_stop(&watch);
}
