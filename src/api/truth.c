/*
 * truth.c
 *	  Sample queries drawn from a table, with their exact answers.
 *
 * One pass over the table draws the queries, and a second answers them all.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "portability/instr_time.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "column/key.h"
#include "api/truth.h"

/* Fixed, so that two measurements differ only by what has changed between them. */
#define SAMPLE_SEED 1

typedef struct Pass
{
	FingerTruth *truth;
	MemoryContext row_context;

	/* Drawing. */
	int samples;
	uint64 rows_seen;
	pg_prng_state random;

	/* Answering. */
	instr_time distance_time;
} Pass;

/* Show the callback each visible row that belongs in the index. */
static void
scan_table(Pass *pass, IndexBuildCallback callback)
{
	const FingerTarget *target = pass->truth->target;
	IndexInfo *info = BuildIndexInfo(target->index);
	TableScanDesc scan =
		table_beginscan_strat(target->heap, pass->truth->snapshot, 0, NULL, true, false);

	/*
	 * This is how a build says that its snapshot is an MVCC one.  Given a scan, it
	 * insists on allow_sync, but goes by the scan's own flag, and ends the scan.
	 */
	info->ii_Concurrent = true;
	table_index_build_scan(target->heap, target->index, info, true, false, callback, pass, scan);
}

/* A zero vector has no cosine distance from anything. */
static bool
has_neighbours(Pass *pass, Datum value)
{
	MemoryContext outer = MemoryContextSwitchTo(pass->row_context);
	bool result = !isnan(DatumGetFloat8(FunctionCall2(&pass->truth->distance, value, value)));

	MemoryContextSwitchTo(outer);
	MemoryContextReset(pass->row_context);
	return result;
}

static FingerKey
key_of(Pass *pass, Relation index, Datum *values, bool *isnull)
{
	MemoryContext outer = MemoryContextSwitchTo(pass->row_context);
	FingerKey key = finger_row_key(index, values, isnull);

	MemoryContextSwitchTo(outer);
	MemoryContextReset(pass->row_context);
	return key;
}

/* Reservoir sampling, which fetches only the values that enter the reservoir. */
static void
draw_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	Pass *pass = state;
	FingerTruth *truth = pass->truth;
	FingerSampleQuery *query;
	uint64 place = truth->query_count;

	if (isnull[truth->vector])
		return;
	if (truth->query_count == pass->samples)
		place = pg_prng_uint64_range(&pass->random, 0, pass->rows_seen);
	pass->rows_seen++;
	if (place >= (uint64) pass->samples || !has_neighbours(pass, values[truth->vector]))
		return;

	query = &truth->queries[place];
	if (place < (uint64) truth->query_count)
		pfree(DatumGetPointer(query->value));
	else
		truth->query_count++;
	query->tid = *tid;
	query->key = key_of(pass, index, values, isnull);
	query->value = PointerGetDatum(PG_DETOAST_DATUM_COPY(values[truth->vector]));
}

void
finger_truth_offer(FingerTruth *truth, const FingerSampleQuery *query, Datum row,
				   FingerDistances *nearest)
{
	/* This fails unless the dimensions agree. */
	double distance = DatumGetFloat8(FunctionCall2(&truth->distance, row, query->value));
	int place;

	if (isnan(distance) ||
		(nearest->count == truth->k && distance >= nearest->distances[truth->k - 1]) ||
		finger_values_are_copies(truth->opclass, query->value, row))
		return;

	nearest->count = Min(nearest->count + 1, truth->k);
	for (place = nearest->count - 1; place > 0 && nearest->distances[place - 1] > distance; place--)
		nearest->distances[place] = nearest->distances[place - 1];
	nearest->distances[place] = distance;
}

static void
answer_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	Pass *pass = state;
	FingerTruth *truth = pass->truth;
	MemoryContext outer;
	instr_time start;
	instr_time end;
	FingerKey key;
	Datum row;

	if (isnull[truth->vector])
		return;
	key = key_of(pass, index, values, isnull);
	outer = MemoryContextSwitchTo(pass->row_context);
	row = PointerGetDatum(PG_DETOAST_DATUM(values[truth->vector]));

	INSTR_TIME_SET_CURRENT(start);
	for (int i = 0; i < truth->query_count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (truth->queries[i].key == key)
			finger_truth_offer(truth, &truth->queries[i], row, &truth->queries[i].exact);
	}
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_ACCUM_DIFF(pass->distance_time, end, start);

	MemoryContextSwitchTo(outer);
	MemoryContextReset(pass->row_context);
}

static void
answer_queries(Pass *pass)
{
	FingerTruth *truth = pass->truth;
	instr_time start;
	instr_time elapsed;
	double distance_ms;
	int kept = 0;

	for (int i = 0; i < truth->query_count; i++)
		truth->queries[i].exact.distances = palloc(truth->k * sizeof(double));

	INSTR_TIME_SET_ZERO(pass->distance_time);
	INSTR_TIME_SET_CURRENT(start);
	scan_table(pass, answer_row);
	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, start);

	/* A query by itself would pay for all of the reading, and its share of the distances. */
	distance_ms = INSTR_TIME_GET_MILLISEC(pass->distance_time);
	truth->exact_ms =
		INSTR_TIME_GET_MILLISEC(elapsed) - distance_ms + distance_ms / truth->query_count;

	for (int i = 0; i < truth->query_count; i++)
	{
		if (truth->queries[i].exact.count > 0)
			truth->queries[kept++] = truth->queries[i];
	}
	truth->query_count = kept;
}

/* The planner's rule: an index built over broken HOT chains is not for older snapshots. */
static void
require_usable_by_transaction(Relation index)
{
	if (index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
							   TransactionXmin))
		ereport(ERROR,
				(errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				 errmsg("index \"%s\" is too new for this transaction to use",
						RelationGetRelationName(index)),
				 errhint("Try again when the transactions older than the index have ended.")));
}

void
finger_truth_build(FingerTruth *truth, const FingerTarget *target, int k, int samples)
{
	Relation index = target->index;
	int vector = finger_key_columns(index);
	Oid type = index->rd_opcintype[vector];
	Oid op = get_opfamily_member(index->rd_opfamily[vector], type, type, FINGER_STRATEGY_DISTANCE);
	Pass pass = {.truth = truth, .samples = samples};

	if (!OidIsValid(op))
		elog(ERROR, "missing distance operator for index \"%s\"", RelationGetRelationName(index));
	require_usable_by_transaction(index);

	*truth = (FingerTruth){
		.target = target,
		.opclass = finger_opclass(index),
		.snapshot = GetActiveSnapshot(),
		.k = k,
		.vector = vector,
		.queries = palloc0(samples * sizeof(FingerSampleQuery)),
	};
	fmgr_info(get_opcode(op), &truth->distance);

	pass.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger exact search", ALLOCSET_DEFAULT_SIZES);
	pg_prng_seed(&pass.random, SAMPLE_SEED);

	scan_table(&pass, draw_row);
	if (truth->query_count > 0)
		answer_queries(&pass);
	MemoryContextDelete(pass.row_context);
}
