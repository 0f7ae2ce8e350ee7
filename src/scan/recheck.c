/*
 * recheck.c
 *	  The judge of a scan that no plan node guides.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "executor/executor.h"

#include "scan/recheck.h"
#include "column/value.h"

bool
finger_fetch_row(IndexScanDesc scan, FingerHit *hit, TupleTableSlot *slot)
{
	ItemPointerData tid = hit->tid;
	bool call_again = false;

	return table_index_fetch_tuple(scan->xs_heapfetch, &tid, scan->xs_snapshot, slot, &call_again,
								   &hit->dead);
}

static AttrNumber
vector_column(Relation index)
{
	return index->rd_index->indkey.values[finger_key_columns(index)];
}

static void
prepare(FingerRecheck *recheck)
{
	Relation index = recheck->scan->indexRelation;
	MemoryContext caller = MemoryContextSwitchTo(recheck->context);

	recheck->slot = table_slot_create(recheck->scan->heapRelation, NULL);
	recheck->econtext = CreateStandaloneExprContext();
	recheck->econtext->ecxt_scantuple = recheck->slot;
	if (vector_column(index) == InvalidAttrNumber)
		recheck->expression = ExecInitExpr(llast(RelationGetIndexExpressions(index)), NULL);
	MemoryContextSwitchTo(caller);
}

static bool
measure(void *arg, FingerHit *hit)
{
	FingerRecheck *recheck = arg;
	IndexScanDesc scan = recheck->scan;
	ScanKey order = &scan->orderByData[0];
	MemoryContext caller;
	Datum value;
	bool isnull;

	if (!recheck->slot)
		prepare(recheck);
	if (!finger_fetch_row(scan, hit, recheck->slot))
		return false;

	caller = MemoryContextSwitchTo(recheck->econtext->ecxt_per_tuple_memory);
	value = recheck->expression
				? ExecEvalExpr(recheck->expression, recheck->econtext, &isnull)
				: slot_getattr(recheck->slot, vector_column(scan->indexRelation), &isnull);
	if (!isnull)
		value = FunctionCall2Coll(&order->sk_func, order->sk_collation, value, order->sk_argument);
	finger_hit_set_sortkey(hit, finger_sortkey(isnull ? 0 : DatumGetFloat8(value), isnull));
	MemoryContextSwitchTo(caller);

	ResetExprContext(recheck->econtext);
	ExecClearTuple(recheck->slot);
	return true;
}

static bool
passes(void *arg, FingerHit *hit, bool must_measure)
{
	return !must_measure || measure(arg, hit);
}

FingerJudge
finger_recheck_judge(FingerRecheck *recheck)
{
	return (FingerJudge){.arg = recheck, .passes = passes, .measure = measure};
}

void
finger_recheck_end(FingerRecheck *recheck)
{
	if (!recheck->slot)
		return;
	ExecDropSingleTupleTableSlot(recheck->slot);
	FreeExprContext(recheck->econtext, true);
}
