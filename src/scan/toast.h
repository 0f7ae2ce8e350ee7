/*
 * toast.h
 *	  Fetching many vectors from a table's TOAST table.
 */
#ifndef FINGER_TOAST_H
#define FINGER_TOAST_H

#include "access/genam.h"
#include "executor/tuptable.h"
#include "utils/snapshot.h"

typedef struct FingerToastReader
{
	Relation table;
	MemoryContext context; /* lasts as long as the reader */

	/* Opened for the first value that needs them. */
	Relation toast;
	Relation *indexes;
	int nindexes;
	IndexScanDesc scan;
	TupleTableSlot *slot;
	SnapshotData snapshot;
} FingerToastReader;

/*
 * If a value lies in the table's TOAST table, return a copy in the current context,
 * which may still be compressed.  Return any other value as it is.
 */
extern Datum finger_toast_fetch(FingerToastReader *reader, Datum value);

extern void finger_toast_end(FingerToastReader *reader);

#endif /* FINGER_TOAST_H */
