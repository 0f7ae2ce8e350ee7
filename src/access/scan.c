/*
 * scan.c
 *	  The scan callbacks.
 *
 * The executor queues a row that is marked for recheck under its true distance,
 * and releases it once a later row's lower bound has passed that.  It takes the
 * bound of any other row for the distance itself.  So a row needs no recheck
 * only if its interval overlaps no other's, and once it has gone out, no row
 * may follow that could be nearer than the top of that interval.
 */
#include "postgres.h"

#include <math.h>

#include "access/relscan.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/float.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "access/nearest.h"
#include "access/options.h"
#include "access/settings.h"
#include "access/scan.h"
#include "access/value.h"
#include "compat.h"
#include "storage/rowlist.h"
#include "storage/walk.h"

/* The sources of rows, in the order of their distances. */
typedef enum Stage
{
	STAGE_START,
	STAGE_UNBOUNDED,
	STAGE_GRAPH,
	STAGE_ZERO,
	STAGE_NULL,
	STAGE_DONE,
} Stage;

/* Queries that are equally far from all vectors need neither search nor sort. */
typedef enum QueryKind
{
	QUERY_ORDINARY,
	QUERY_NULL,
	QUERY_NAN,  /* zero, under cosine */
	QUERY_ZERO, /* zero, under inner product */
} QueryKind;

/* All that a rescan forgets. */
typedef struct Pass
{
	Stage stage;
	QueryKind query_kind;
	FingerIndex index;
	FingerRequest request;
	FingerScanStats stats;

	FingerNearest nearest;
	double floor; /* a row with a lower bound below this is late */
	double reach; /* the highest upper bound that has gone out */

	/* Rows in no order come a list page or a slot at a time. */
	ItemPointer tids;
	int ntids;
	BlockNumber next_page;
	FingerListPage *page;
	FingerWalk walk;
} Pass;

typedef struct ScanState
{
	MemoryContext context;
	int ef_search;
	ItemPointerData hidden;
	Pass pass;
} ScanState;

FingerScanStats finger_last_scan_stats;
FingerSteps finger_last_scan_steps;

IndexScanDesc
finger_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);
	ScanState *state = palloc0(sizeof(ScanState));

	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "finger scan", ALLOCSET_DEFAULT_SIZES);
	ItemPointerSetInvalid(&state->hidden);
	scan->opaque = state;
	scan->xs_orderbyvals = palloc0(norderbys * sizeof(Datum));
	scan->xs_orderbynulls = palloc0(norderbys * sizeof(bool));
	return scan;
}

void
finger_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	ScanState *state = scan->opaque;

	if (keys && scan->numberOfKeys > 0)
		memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
	if (orderbys && scan->numberOfOrderBys > 0)
		memmove(scan->orderByData, orderbys, scan->numberOfOrderBys * sizeof(ScanKeyData));

	if (state->pass.stage != STAGE_START)
	{
		finger_nearest_end(&state->pass.nearest);
		MemoryContextReset(state->context);
		memset(&state->pass, 0, sizeof(Pass));
	}
}

void
finger_end_scan(IndexScanDesc scan)
{
	ScanState *state = scan->opaque;

	finger_nearest_end(&state->pass.nearest);
	MemoryContextDelete(state->context);
	pfree(state);
	scan->opaque = NULL;
}

void
finger_scan_override(IndexScanDesc scan, int ef_search, ItemPointer hidden)
{
	ScanState *state = scan->opaque;

	state->ef_search = ef_search;
	if (hidden)
		state->hidden = *hidden;
	else
		ItemPointerSetInvalid(&state->hidden);
}

/* Returns false if no row can meet the conditions. */
static bool
read_cutoff(IndexScanDesc scan, double *cutoff)
{
	*cutoff = INFINITY;
	for (int i = 0; i < scan->numberOfKeys; i++)
	{
		if (scan->keyData[i].sk_flags & SK_ISNULL)
			return false;
		*cutoff = fmin(*cutoff, DatumGetFloat8(scan->keyData[i].sk_argument));
	}
	return true;
}

static QueryKind
read_query(IndexScanDesc scan, Pass *pass)
{
	const FingerOpClass *opclass = finger_opclass(scan->indexRelation);
	const float *query;
	int dims;

	if (scan->orderByData[0].sk_flags & SK_ISNULL)
		return QUERY_NULL;
	query = finger_read_value(opclass->input, scan->orderByData[0].sk_argument, &dims);
	if (pass->index.model)
		finger_require_dims(scan->indexRelation, pass->index.model->space.dims, dims);
	pass->request.query = query;
	pass->request.single_sums = opclass->input != FINGER_INPUT_ARRAY;

	if (!finger_value_is_degenerate(opclass->metric, query, dims))
		return QUERY_ORDINARY;
	return opclass->metric == FINGER_COSINE ? QUERY_NAN : QUERY_ZERO;
}

static void
enter_stage(Pass *pass, Stage stage)
{
	const FingerList *lists = pass->index.meta.lists;

	pass->stage = stage;
	if (stage == STAGE_UNBOUNDED)
		pass->next_page = lists[FINGER_LIST_UNBOUNDED].first;
	else if (stage == STAGE_ZERO)
		pass->next_page = lists[FINGER_LIST_ZERO].first;
	else if (stage == STAGE_NULL)
		pass->next_page = lists[FINGER_LIST_NULL].first;
	else if (stage != STAGE_GRAPH)
		return;
	else if (!pass->index.model)
		enter_stage(pass, STAGE_ZERO);
	else if (pass->query_kind == QUERY_ORDINARY)
		finger_nearest_begin(&pass->nearest, &pass->index, &pass->request);
	else
		finger_walk_begin(&pass->walk, &pass->index, NULL, false);
}

static void
start_pass(IndexScanDesc scan, ScanState *state)
{
	Relation rel = scan->indexRelation;
	Pass *pass = &state->pass;

	/* The planner asks for no other scan.  Without a pin, a TID is only safe under MVCC. */
	if (scan->numberOfOrderBys != 1)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot scan index \"%s\" without ordering by exactly one distance",
							   RelationGetRelationName(rel))));
	if (!IsMVCCSnapshot(scan->xs_snapshot))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot scan index \"%s\" without an MVCC snapshot",
							   RelationGetRelationName(rel))));
	pgstat_count_index_scan(rel);
	finger_count_index_search(scan);

	pass->stage = STAGE_DONE;
	pass->floor = pass->reach = -INFINITY;
	pass->request = (FingerRequest){
		.method = finger_current_method(),
		.ef_search = state->ef_search ? state->ef_search : finger_effective_ef_search(rel),
		.complete = finger_current_ordering() == FINGER_RELAXED,
		.hidden = state->hidden,
	};
	if (finger_index_open(&pass->index, rel))
		pass->request.method.mode =
			finger_resolve_mode(pass->index.model, pass->request.method.mode);
	pass->stats.mode = finger_mode_name(pass->request.method.mode);
	pass->stats.kernel = finger_kernel->name;
	pass->stats.ef_search = pass->request.ef_search;

	pass->query_kind = read_query(scan, pass);
	if (read_cutoff(scan, &pass->request.cutoff))
		enter_stage(pass, STAGE_UNBOUNDED);
}

static void
return_row(IndexScanDesc scan, Pass *pass, ItemPointerData tid, double bound, bool recheck)
{
	scan->xs_heaptid = tid;

	scan->xs_orderbyvals[0] = Float8GetDatum(bound);
	scan->xs_orderbynulls[0] = pass->query_kind == QUERY_NULL || pass->stage == STAGE_NULL;
	scan->xs_recheckorderby = recheck;
	scan->xs_recheck = recheck; /* for the sake of filter_early in executor.c */

	pass->stats.rechecks += scan->xs_recheckorderby;
	pass->stats.rows_returned++;
}

static bool
next_nearest(IndexScanDesc scan, Pass *pass)
{
	FingerHit hit;
	double next_low;

	while (finger_nearest_next(&pass->nearest, &hit, &next_low))
	{
		bool recheck = false;

		if (hit.distance.low >= pass->floor)
		{
			recheck = hit.distance.high >= next_low || hit.distance.low <= pass->reach;
			pass->floor = recheck ? hit.distance.low : hit.distance.high;
			pass->reach = fmax(pass->reach, hit.distance.high);
		}
		else if (!pass->request.complete)
		{
			CHECK_FOR_INTERRUPTS();
			pass->stats.rows_skipped++;
			continue;
		}
		return_row(scan, pass, hit.tid, hit.distance.low, recheck);
		return true;
	}
	return false;
}

/* Get the next list page or slot of a stage whose rows have no order. */
static bool
load_tids(Pass *pass)
{
	Relation rel = pass->index.file.rel;

	CHECK_FOR_INTERRUPTS();
	if (pass->stage == STAGE_GRAPH)
	{
		FingerId id;
		const FingerSlot *slot = finger_walk_next(&pass->walk, &id);

		if (!slot)
			return false;
		pass->tids = finger_slot_tids(pass->index.layout, slot);
		pass->ntids = slot->ntids;
		for (int i = 0; i < slot->ntids; i++)
			finger_tid_verify(rel, finger_slot_block(pass->index.layout, id), &pass->tids[i]);
		return true;
	}

	if (pass->next_page == 0)
		return false;
	if (!pass->page)
		pass->page = palloc(FINGER_PAGE_BYTES);
	finger_list_read(rel, pass->next_page, pass->page);
	pass->next_page = pass->page->next;
	pass->tids = pass->page->tids;
	pass->ntids = (int) pass->page->count;
	return true;
}

static bool
next_unordered(IndexScanDesc scan, Pass *pass)
{
	bool unbounded = pass->stage == STAGE_UNBOUNDED && pass->query_kind == QUERY_ORDINARY;
	double bound = pass->query_kind == QUERY_ZERO ? 0 : get_float8_nan();

	while (pass->ntids == 0)
		if (!load_tids(pass))
			return false;
	if (unbounded)
	{
		bound = -INFINITY;
		pass->reach = INFINITY;
	}
	pass->ntids--;
	return_row(scan, pass, *pass->tids++, bound, unbounded);
	return true;
}

bool
finger_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	ScanState *state = scan->opaque;
	Pass *pass = &state->pass;
	MemoryContext caller = MemoryContextSwitchTo(state->context);

	if (pass->stage == STAGE_START)
		start_pass(scan, state);
	while (pass->stage != STAGE_DONE)
	{
		bool ordered = pass->stage == STAGE_GRAPH && pass->query_kind == QUERY_ORDINARY;

		if (ordered ? next_nearest(scan, pass) : next_unordered(scan, pass))
			break;
		enter_stage(pass, pass->stage + 1);
	}

	finger_test_old_snapshot(scan);
	pass->stats.node_reads = pass->nearest.search.reads;
	pass->stats.distances = pass->nearest.search.distances;
	pass->stats.estimates = pass->nearest.search.estimates;
	pass->stats.swept_nodes = pass->nearest.swept;
	pass->stats.nsteps = Min(pass->nearest.search.expansions, FINGER_STEPS);
	finger_last_scan_stats = pass->stats;
	if (pass->stats.nsteps > 0)
		finger_last_scan_steps = pass->nearest.search.steps;
	MemoryContextSwitchTo(caller);
	return pass->stage != STAGE_DONE;
}
