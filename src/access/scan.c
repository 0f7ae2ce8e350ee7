/*
 * scan.c
 *	  The scan callbacks.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/xact.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "scan/conditions.h"
#include "scan/recheck.h"
#include "access/last.h"
#include "access/scan.h"
#include "access/settings.h"
#include "column/value.h"
#include "compat.h"
#include "health/counters.h"
#include "scan/order.h"

/* What a scan may use however low work_mem is. */
#define LEAST_MEMORY ((size_t) 1024 * 1024)

/* All that a rescan forgets. */
typedef struct Pass
{
	FingerRequest request;
	FingerOrder order;
	FingerScanStats stats;

	/* For the index's counters, which get a pass's work when its memory goes. */
	Oid index;
	int64 pages_read;   /* in the calls that have ended */
	int64 pages_before; /* this process had read when the present call began; else -1 */
	MemoryContextCallback on_reset;
} Pass;

typedef struct ScanState
{
	MemoryContext context;
	FingerGuide guide;
	FingerRecheck recheck;
	Pass *pass; /* NULL until a row is asked for */
} ScanState;

IndexScanDesc
finger_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);
	ScanState *state = palloc0(sizeof(ScanState));

	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "finger scan", ALLOCSET_DEFAULT_SIZES);
	state->guide.demand.rows = 1;
	state->recheck = (FingerRecheck){.scan = scan, .context = CurrentMemoryContext};
	scan->opaque = state;
	scan->xs_orderbyvals = palloc0(norderbys * sizeof(Datum));
	scan->xs_orderbynulls = palloc0(norderbys * sizeof(bool));
	return scan;
}

static void
end_pass(ScanState *state)
{
	if (state->pass)
		finger_order_end(&state->pass->order);
	state->pass = NULL;
	MemoryContextReset(state->context);
}

void
finger_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	if (keys && scan->numberOfKeys > 0)
		memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
	if (orderbys && scan->numberOfOrderBys > 0)
		memmove(scan->orderByData, orderbys, scan->numberOfOrderBys * sizeof(ScanKeyData));
	end_pass(scan->opaque);
}

void
finger_end_scan(IndexScanDesc scan)
{
	ScanState *state = scan->opaque;

	end_pass(state);
	finger_recheck_end(&state->recheck);
	MemoryContextDelete(state->context);
	pfree(state);
	scan->opaque = NULL;
}

void
finger_scan_guide(IndexScanDesc scan, const FingerGuide *guide)
{
	((ScanState *) scan->opaque)->guide = *guide;
}

const FingerCounts *
finger_scan_counts(IndexScanDesc scan)
{
	static const FingerCounts nothing;
	const Pass *pass = ((ScanState *) scan->opaque)->pass;

	return pass ? &pass->request.counts : &nothing;
}

/* A query that is equally far from all vectors needs neither search nor sort. */
static void
read_query(IndexScanDesc scan, FingerRequest *request)
{
	const FingerOpClass *opclass = finger_opclass(scan->indexRelation);
	const float *query;
	int dims;

	request->single_sums = opclass->input != FINGER_INPUT_ARRAY;
	request->common_sortkey = FINGER_SORTKEY_NULL;
	if (scan->numberOfOrderBys == 0 || scan->orderByData[0].sk_flags & SK_ISNULL)
		return;

	query = finger_read_value(opclass->input, scan->orderByData[0].sk_argument, &dims);
	if (request->index.model)
		finger_require_dims(scan->indexRelation, request->index.model->space.dims, dims);
	if (finger_value_is_degenerate(opclass->metric, query, dims))
		request->common_sortkey =
			finger_sortkey(finger_traits(opclass->metric)->zero_distance, false);
	else
		request->query = query;
}

static int64
pages_read_so_far(void)
{
	return pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read;
}

static void
end_call(Pass *pass)
{
	if (pass->pages_before >= 0)
		pass->pages_read += pages_read_so_far() - pass->pages_before;
	pass->pages_before = -1;
}

/* This runs after an error too, since the searches that are cancelled matter most. */
static void
count_pass(void *arg)
{
	Pass *pass = arg;
	const FingerCounts *counts = &pass->request.counts;

	end_call(pass);
	finger_count(pass->index, FINGER_SEARCHES, 1);
	finger_count(pass->index, FINGER_NODE_READS, counts->node_reads);
	finger_count(pass->index, FINGER_PAGES_READ, pass->pages_read);
	finger_count(pass->index, FINGER_SWEEPS, counts->swept_nodes > 0);
	finger_count(pass->index, FINGER_ROWS_REJECTED, counts->rows_examined - counts->rows_passed);
}

static Pass *
start_pass(IndexScanDesc scan, ScanState *state)
{
	Relation rel = scan->indexRelation;
	const FingerGuide *guide = &state->guide;
	Pass *pass = palloc0(sizeof(Pass));
	FingerRequest *request = &pass->request;

	/* The planner asks for no other scan.  Without a pin, a TID is only safe under MVCC. */
	if (scan->numberOfOrderBys > 1)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot order a scan of index \"%s\" by more than one distance",
							   RelationGetRelationName(rel))));
	if (!IsMVCCSnapshot(scan->xs_snapshot))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot scan index \"%s\" without an MVCC snapshot",
							   RelationGetRelationName(rel))));
	pgstat_count_index_scan(rel);
	finger_count_index_search(scan);
	finger_counters_attach();
	pass->index = RelationGetRelid(rel);
	pass->pages_before = pages_read_so_far();
	pass->on_reset = (MemoryContextCallback){.func = count_pass, .arg = pass};
	MemoryContextRegisterResetCallback(state->context, &pass->on_reset);

	request->scan = scan;
	request->method = finger_current_method();
	request->demand = guide->demand;
	request->judge = guide->judge.passes ? guide->judge : finger_recheck_judge(&state->recheck);
	request->hidden = guide->hidden;
	request->memory = Max((size_t) work_mem * 1024, LEAST_MEMORY);
	if (finger_index_open(&request->index, rel))
		request->method.mode = finger_resolve_mode(request->index.model, request->method.mode);
	request->lookahead = guide->ef_search ? (FingerLookahead){guide->ef_search}
										  : finger_current_lookahead(&request->index);
	read_query(scan, request);
	if (guide->key)
		request->keys = (FingerKeyList){guide->key, 1};
	else
		finger_read_conditions(scan, request);

	pass->stats = (FingerScanStats){
		.mode = finger_mode_name(request->method.mode),
		.kernel = finger_kernel->name,
		.ef_search = finger_lookahead_ef_search(&request->lookahead,
												Min(guide->demand.rows, PG_INT32_MAX / 4)),
		.table = rel->rd_index->indrelid,
		.guarded = guide->guarded,
	};
	finger_order_begin(&pass->order, request);
	return pass;
}

static void
publish_stats(Pass *pass)
{
	const FingerNearest *nearest = pass->order.source.nearest;
	const FingerSearch *search = nearest ? finger_nearest_search(nearest) : NULL;

	pass->stats.statement = GetCurrentStatementStartTimestamp();
	pass->stats.counts = pass->request.counts;
	pass->stats.nsteps = search ? Min(search->expansions, FINGER_STEPS) : 0;
	finger_last_scan_stats = pass->stats;
	if (pass->stats.nsteps > 0)
		finger_last_scan_steps = search->steps;
}

bool
finger_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	ScanState *state = scan->opaque;
	MemoryContext caller = MemoryContextSwitchTo(state->context);
	FingerHit hit;
	bool found;

	finger_fetches++;
	if (state->pass)
		state->pass->pages_before = pages_read_so_far();
	else
		state->pass = start_pass(scan, state);
	found = finger_order_next(&state->pass->order, &hit);
	end_call(state->pass);
	MemoryContextSwitchTo(caller);
	finger_test_old_snapshot(scan);
	publish_stats(state->pass);
	if (!found)
		return false;

	/* Keys are hashes.  The order is final; see scan/order.c. */
	scan->xs_heaptid = hit.tid;
	scan->xs_recheck = scan->numberOfKeys > 0;
	scan->xs_recheckorderby = false;
	if (scan->numberOfOrderBys > 0)
	{
		scan->xs_orderbyvals[0] = Float8GetDatum(finger_sortkey_distance(hit.sortkey.low));
		scan->xs_orderbynulls[0] = hit.sortkey.low == FINGER_SORTKEY_NULL;
	}
	return true;
}
