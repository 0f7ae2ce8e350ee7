/*
 * tally.c
 *	  Counting the entries that an index scan would return, fetching few of their rows.
 *
 * The count has a scan of its own, with the plan's keys.  An entry costs it about a
 * tenth of what a row costs the plan.  The executor has no call that steps through a
 * plan's index without fetching rows, and so the keys are read from the plan's state.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "executor/executor.h"
#include "miscadmin.h"

#include "compat.h"
#include "exec/tally.h"
#include "graph/heap.h"

/*
 * One entry in this many is looked up in the table, and after a dead one the next as well.
 * So a run of dead entries does not count, and is marked for later scans to skip.
 */
#define FETCH_PERIOD 32

/* The TIDs stop growing at one part in this many of work_mem. */
#define TID_MEMORY_SHARE 8

static bool
is_visible(IndexScanDesc scan, IndexScanState *plan)
{
	bool visible = index_fetch_heap(scan, plan->ss.ss_ScanTupleSlot);

	ExecClearTuple(plan->ss.ss_ScanTupleSlot);
	return visible;
}

void
finger_tally_begin(FingerTally *tally, IndexScanState *plan)
{
	PlanState *state = &plan->ss.ps;
	MemoryContext caller = MemoryContextSwitchTo(state->state->es_query_cxt);

	/* As its first row would, so that the keys have the values of this loop. */
	if (state->chgParam || (plan->iss_NumRuntimeKeys > 0 && !plan->iss_RuntimeKeysReady))
		ExecReScan(state);
	tally->scan = finger_begin_index_scan(plan->ss.ss_currentRelation, plan->iss_RelationDesc,
										  state->state->es_snapshot, plan->iss_NumScanKeys, 0);
	index_rescan(tally->scan, plan->iss_ScanKeys, plan->iss_NumScanKeys, NULL, 0);
	MemoryContextSwitchTo(caller);
}

void
finger_tally_step(FingerTally *tally, IndexScanState *plan)
{
	MemoryContext caller = MemoryContextSwitchTo(plan->ss.ps.state->es_query_cxt);
	ItemPointer next;
	ItemPointerData tid;

	CHECK_FOR_INTERRUPTS();
	next = index_getnext_tid(tally->scan, ForwardScanDirection);

	/* A fetch moves the scan's TID along a HOT chain, to where no later fetch could start. */
	tid = tally->scan->xs_heaptid;
	if (!next)
		tally->complete = true;
	else if (tally->entries % FETCH_PERIOD != 0 || is_visible(tally->scan, plan))
	{
		if (tally->ntids == tally->capacity &&
			tally->capacity * sizeof(ItemPointerData) < (size_t) work_mem * 1024 / TID_MEMORY_SHARE)
			tally->tids = finger_grow(tally->tids, &tally->capacity, sizeof(ItemPointerData));
		if (tally->ntids < tally->capacity)
			tally->tids[tally->ntids++] = tid;
		tally->entries++;
	}
	MemoryContextSwitchTo(caller);
}

void
finger_tally_end(FingerTally *tally)
{
	if (tally->scan)
		index_endscan(tally->scan);
	if (tally->tids)
		pfree(tally->tids);
	*tally = (FingerTally){0};
}
