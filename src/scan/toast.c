/*
 * toast.c
 *	  Fetching many vectors from a table's TOAST table.
 *
 * PostgreSQL opens and locks that table and its index, and sets up a scan, for each
 * value.  For a vector of a few chunks that takes as long as reading them.  The
 * reader keeps its scan from one value to the next.  An unusual or damaged value is left
 * to PostgreSQL's own code, which reports any error.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_internals.h"
#include "catalog/pg_am_d.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "scan/toast.h"
#include "compat.h"

/* The columns of a heap's TOAST table. */
enum
{
	CHUNK_ID = 1,
	CHUNK_SEQ,
	CHUNK_DATA
};

static void
open_scan(FingerToastReader *reader)
{
	int valid;

	reader->toast = table_open(reader->table->rd_rel->reltoastrelid, AccessShareLock);
	valid = toast_open_indexes(reader->toast, AccessShareLock, &reader->indexes, &reader->nindexes);
	finger_init_toast_snapshot(&reader->snapshot);
	reader->scan =
		finger_begin_index_scan(reader->toast, reader->indexes[valid], &reader->snapshot, 1, 0);
	reader->slot = table_slot_create(reader->toast, NULL);
}

/* Returns false unless the chunks come in order and have this many bytes. */
static bool
read_chunks(FingerToastReader *reader, Oid id, char *data, size_t size)
{
	ScanKeyData key;

	ScanKeyInit(&key, CHUNK_ID, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(id));
	index_rescan(reader->scan, &key, 1, NULL, 0);
	for (int32 number = 0; size > 0; number++)
	{
		TupleTableSlot *slot = reader->slot;
		const struct varlena *chunk;

		if (!index_getnext_slot(reader->scan, ForwardScanDirection, slot))
			return false;
		slot_getsomeattrs(slot, CHUNK_DATA);
		if (slot->tts_isnull[CHUNK_SEQ - 1] || slot->tts_isnull[CHUNK_DATA - 1] ||
			DatumGetInt32(slot->tts_values[CHUNK_SEQ - 1]) != number)
			return false;
		chunk = (const struct varlena *) DatumGetPointer(slot->tts_values[CHUNK_DATA - 1]);
		if (VARATT_IS_EXTERNAL(chunk) || VARATT_IS_COMPRESSED(chunk) ||
			VARSIZE_ANY_EXHDR(chunk) > size)
			return false;
		memcpy(data, VARDATA_ANY(chunk), VARSIZE_ANY_EXHDR(chunk));
		data += VARSIZE_ANY_EXHDR(chunk);
		size -= VARSIZE_ANY_EXHDR(chunk);
	}
	return true;
}

Datum
finger_toast_fetch(FingerToastReader *reader, Datum value)
{
	struct varatt_external pointer;
	struct varlena *copy;
	MemoryContext caller;
	size_t size;
	bool whole;

	if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)) ||
		reader->table->rd_rel->relam != HEAP_TABLE_AM_OID)
		return value;
	VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
	if (pointer.va_toastrelid != reader->table->rd_rel->reltoastrelid)
		return value;

	size = VARATT_EXTERNAL_GET_EXTSIZE(pointer);
	copy = palloc(size + VARHDRSZ);
	if (VARATT_EXTERNAL_IS_COMPRESSED(pointer))
		SET_VARSIZE_COMPRESSED(copy, size + VARHDRSZ);
	else
		SET_VARSIZE(copy, size + VARHDRSZ);

	caller = MemoryContextSwitchTo(reader->context);
	if (!reader->scan)
		open_scan(reader);
	whole = read_chunks(reader, pointer.va_valueid, VARDATA(copy), size);

	/* Under this snapshot a B-tree keeps its pin, for which VACUUM would wait on an idle cursor. */
	ExecClearTuple(reader->slot);
	index_rescan(reader->scan, NULL, 1, NULL, 0);
	MemoryContextSwitchTo(caller);
	return whole ? PointerGetDatum(copy) : value;
}

void
finger_toast_end(FingerToastReader *reader)
{
	if (!reader->scan)
		return;
	ExecDropSingleTupleTableSlot(reader->slot);
	index_endscan(reader->scan);
	toast_close_indexes(reader->indexes, reader->nindexes, AccessShareLock);
	table_close(reader->toast, AccessShareLock);
}
