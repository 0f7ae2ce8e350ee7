/*
 * recall.c
 *	  finger_recall() and finger_tune(): the index measured against exact search.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/relscan.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "portability/instr_time.h"
#include "utils/float.h"

#include "access/options.h"
#include "access/settings.h"
#include "access/scan.h"
#include "api/answer.h"
#include "api/truth.h"
#include "compat.h"

#define MAX_K 1000
#define MAX_SAMPLES 10000

/* A scan of the index, and the means to compute the indexed value of its rows. */
typedef struct Searcher
{
	FingerTarget target;
	FingerTruth truth;
	IndexScanDesc scan;
	IndexInfo *info;
	EState *estate;
	TupleTableSlot *slot;
	FingerDistances found;
} Searcher;

/* Means over the sample. */
typedef struct Measurement
{
	double recall;
	double ms;
	double node_reads;
} Measurement;

static void
require_range(const char *name, int value, int maximum)
{
	if (value < 1 || value > maximum)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s is %d, but must be between 1 and %d", name, value, maximum)));
}

static void
begin_searcher(Searcher *searcher, Oid index_oid, int k, int samples)
{
	FingerTarget *target = &searcher->target;

	require_range("k", k, MAX_K);
	require_range("samples", samples, MAX_SAMPLES);
	finger_open_target(target, index_oid, AccessShareLock);
	finger_truth_build(&searcher->truth, target, k, samples);

	searcher->scan =
		finger_begin_index_scan(target->heap, target->index, searcher->truth.snapshot, 0, 1);
	searcher->info = BuildIndexInfo(target->index);
	searcher->estate = CreateExecutorState();
	searcher->slot = table_slot_create(target->heap, NULL);
	searcher->found.distances = palloc(k * sizeof(double));
	GetPerTupleExprContext(searcher->estate)->ecxt_scantuple = searcher->slot;
}

static void
end_searcher(Searcher *searcher)
{
	ExecDropSingleTupleTableSlot(searcher->slot);
	FreeExecutorState(searcher->estate);
	index_endscan(searcher->scan);
	finger_close_target(&searcher->target);
}

static void
offer_current_row(Searcher *searcher, const FingerSampleQuery *query)
{
	MemoryContext outer = MemoryContextSwitchTo(GetPerTupleMemoryContext(searcher->estate));
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];

	FormIndexDatum(searcher->info, searcher->slot, searcher->estate, values, isnull);
	if (!isnull[searcher->truth.vector])
		finger_truth_offer(&searcher->truth, query,
						   PointerGetDatum(PG_DETOAST_DATUM(values[searcher->truth.vector])),
						   &searcher->found);
	MemoryContextSwitchTo(outer);
	ResetPerTupleExprContext(searcher->estate);
}

/* Search as the scan node does for a LIMIT, within the query's own key. */
static void
search(Searcher *searcher, FingerSampleQuery *query, int ef_search)
{
	IndexScanDesc scan = searcher->scan;
	Relation index = searcher->target.index;
	int vector = finger_key_columns(index);
	FingerGuide guide = {
		.demand = {query->exact.count},
		.ef_search = ef_search,
		.hidden = query->tid,
		.key = &query->key,
	};
	ScanKeyData key;

	ScanKeyEntryInitializeWithInfo(&key, SK_ORDER_BY, (AttrNumber) (vector + 1),
								   FINGER_STRATEGY_DISTANCE, index->rd_opcintype[vector],
								   InvalidOid, &searcher->truth.distance, query->value);
	finger_scan_guide(scan, &guide);
	index_rescan(scan, NULL, 0, &key, 1);

	searcher->found.count = 0;
	while (searcher->found.count < query->exact.count &&
		   index_getnext_slot(scan, ForwardScanDirection, searcher->slot))
	{
		CHECK_FOR_INTERRUPTS();
		offer_current_row(searcher, query);
	}
}

/* The sample must not be empty.  An ef_search of 0 stands for the current setting. */
static Measurement
measure(Searcher *searcher, int ef_search)
{
	const FingerTruth *truth = &searcher->truth;
	const FingerDistances *found = &searcher->found;
	double wanted = 0;
	double hits = 0;
	double node_reads = 0;
	instr_time start;
	instr_time elapsed;

	INSTR_TIME_SET_CURRENT(start);
	for (int i = 0; i < truth->query_count; i++)
	{
		const FingerDistances *exact = &truth->queries[i].exact;

		search(searcher, &truth->queries[i], ef_search);
		node_reads += finger_scan_counts(searcher->scan)->node_reads +
					  finger_scan_counts(searcher->scan)->swept_nodes;

		/* Going by distance, any one of several tied rows is a right answer. */
		wanted += exact->count;
		for (int j = 0; j < Min(found->count, exact->count); j++)
			hits += found->distances[j] <= exact->distances[exact->count - 1];
	}
	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, start);

	return (Measurement){
		.recall = hits / wanted,
		.ms = INSTR_TIME_GET_MILLISEC(elapsed) / truth->query_count,
		.node_reads = node_reads / truth->query_count,
	};
}

static int
current_ef_search(Searcher *searcher)
{
	FingerLookahead lookahead;
	FingerIndex index;

	finger_index_open(&index, searcher->target.index);
	lookahead = finger_current_lookahead(&index);
	return finger_lookahead_ef_search(&lookahead, searcher->truth.k);
}

PG_FUNCTION_INFO_V1(finger_recall);
Datum
finger_recall(PG_FUNCTION_ARGS)
{
	enum
	{
		RECALL,
		INDEX_MS,
		EXACT_MS,
		NODE_READS,
		EF_SEARCH,
		QUERIES,
		COLUMNS
	};
	Datum values[COLUMNS] = {0};
	bool isnull[COLUMNS] = {0};
	Searcher searcher;

	begin_searcher(&searcher, PG_GETARG_OID(0), PG_GETARG_INT32(1), PG_GETARG_INT32(2));
	values[EF_SEARCH] = Int32GetDatum(current_ef_search(&searcher));
	values[QUERIES] = Int32GetDatum(searcher.truth.query_count);
	if (searcher.truth.query_count > 0)
	{
		Measurement measured = measure(&searcher, 0);

		values[RECALL] = Float8GetDatum(measured.recall);
		values[INDEX_MS] = Float8GetDatum(measured.ms);
		values[EXACT_MS] = Float8GetDatum(searcher.truth.exact_ms);
		values[NODE_READS] = Float8GetDatum(measured.node_reads);
	}
	else
		isnull[RECALL] = isnull[INDEX_MS] = isnull[EXACT_MS] = isnull[NODE_READS] = true;
	end_searcher(&searcher);

	PG_RETURN_DATUM(finger_return_row(fcinfo, values, isnull, COLUMNS));
}

/* Recall rises with ef_search but for noise, so double it and then bisect. */
static int
least_ef_search(Searcher *searcher, double recall)
{
	int too_low = 0;
	int enough = 1;
	double reached;

	while ((reached = measure(searcher, enough).recall) < recall)
	{
		if (enough == FINGER_MAX_EF_SEARCH)
			ereport(ERROR,
					(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					 errmsg("index \"%s\" does not reach recall %g",
							RelationGetRelationName(searcher->target.index), recall),
					 errdetail("Its recall is %g at the greatest ef_search, %d.", reached, enough),
					 errhint("Rebuild it with a greater m or ef_construction.")));
		too_low = enough;
		enough = Min(2 * enough, FINGER_MAX_EF_SEARCH);
	}
	while (enough - too_low > 1)
	{
		int middle = too_low + (enough - too_low) / 2;

		if (measure(searcher, middle).recall < recall)
			too_low = middle;
		else
			enough = middle;
	}
	return enough;
}

PG_FUNCTION_INFO_V1(finger_tune);
Datum
finger_tune(PG_FUNCTION_ARGS)
{
	double recall = PG_GETARG_FLOAT8(1);
	int ef_search = 0;
	Searcher searcher;

	if (!(recall > 0 && recall <= 1))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("recall is %s, but must be greater than 0 and at most 1",
							   float8out_internal(recall))));

	begin_searcher(&searcher, PG_GETARG_OID(0), PG_GETARG_INT32(2), PG_GETARG_INT32(3));
	if (searcher.truth.query_count > 0)
		ef_search = least_ef_search(&searcher, recall);
	end_searcher(&searcher);

	if (ef_search == 0)
		PG_RETURN_NULL();
	PG_RETURN_INT32(ef_search);
}
