/*
 * info.c
 *	  finger_index_info()
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "health/advice.h"
#include "access/options.h"
#include "access/settings.h"
#include "column/value.h"
#include "api/open.h"
#include "storage/graph.h"

/* The LIMIT for which the look-ahead is shown. */
#define USUAL_LIMIT 10

/* The columns of the result, in order. */
typedef enum Column
{
	FORMAT_VERSION,
	DIMENSIONS,
	METRIC,
	M,
	CODE,
	RANK,
	BASIS,
	PRECISION,
	RECORD_BYTES,
	TRAINED,
	CORRELATION,
	EPSILON,
	MEAN_X,
	SD_X,
	MEAN_Y,
	SD_Y,
	SEARCH_MODE,
	LEVELS,
	NODES,
	UPPER_NODES,
	DEAD_NODES,
	FREE_SLOTS,
	ROWS,
	NULL_ROWS,
	CURRENT_CORRELATION,
	CURRENT_EPSILON,
	REINDEX_ADVISED,
	REINDEX_REASON,
	KEYS, /* the first that extension version 1.0 lacks */
	RECALL_TARGET,
	EF_SEARCH,
	RECALL_CURVE,
	COLUMNS
} Column;

typedef struct Answer
{
	Datum values[COLUMNS];
	bool nulls[COLUMNS];
} Answer;

static void
put(Answer *answer, Column column, Datum value)
{
	answer->values[column] = value;
	answer->nulls[column] = false;
}

static void
put_text(Answer *answer, Column column, const char *value)
{
	put(answer, column, CStringGetTextDatum(value));
}

/* Of an index that has had no vector, only what is already decided. */
static void
describe_parameters(Answer *answer, Relation rel, const FingerParameters *parameters)
{
	int dims = finger_declared_dims(rel);

	if (dims != 0)
		put(answer, DIMENSIONS, Int32GetDatum(dims));
	put(answer, M, Int32GetDatum(parameters->degree / 2));
	put_text(answer, CODE, finger_code_name(parameters->code));
	if (parameters->rank != 0)
		put(answer, RANK, Int32GetDatum(parameters->rank));
	if (parameters->precision != FINGER_PRECISION_AUTO)
		put_text(answer, PRECISION, finger_precision_name(parameters->precision));
	put(answer, TRAINED, BoolGetDatum(false));
}

static void
describe_model(Answer *answer, const FingerIndex *index)
{
	const FingerModel *model = index->model;
	const FingerCalibration *built = &index->meta.shape.calibration;

	put(answer, DIMENSIONS, Int32GetDatum(model->space.dims));
	put(answer, M, Int32GetDatum(index->layout->degree / 2));
	put_text(answer, CODE, finger_code_name(model->code));
	put(answer, RANK, Int32GetDatum(model->rank));
	put_text(answer, BASIS, finger_basis_name(model->basis));
	put_text(answer, PRECISION, finger_precision_name(model->space.precision));
	put(answer, RECORD_BYTES, Int32GetDatum((int32) index->layout->slot_size));
	put(answer, TRAINED, BoolGetDatum(model->trained));
	put_text(answer, SEARCH_MODE, finger_mode_name(finger_resolve_mode(model, FINGER_MODE_AUTO)));
	if (!finger_has_codes(model))
		return;
	put(answer, CORRELATION, Float8GetDatum(built->correlation));
	put(answer, EPSILON, Float8GetDatum(built->epsilon));
	put(answer, MEAN_X, Float8GetDatum(built->mean_x));
	put(answer, SD_X, Float8GetDatum(built->sd_x));
	put(answer, MEAN_Y, Float8GetDatum(built->mean_y));
	put(answer, SD_Y, Float8GetDatum(built->sd_y));
}

static void
describe_contents(Answer *answer, FingerIndex *index)
{
	FingerCensus census = finger_take_census(index, GetAccessStrategy(BAS_BULKREAD));
	const char *reason =
		finger_reindex_reason(index, &census, finger_parameters(index->file.rel).precision);

	if (census.fit.measured)
	{
		put(answer, CURRENT_CORRELATION, Float8GetDatum(census.fit.calibration.correlation));
		put(answer, CURRENT_EPSILON, Float8GetDatum(census.fit.calibration.epsilon));
	}
	put(answer, KEYS, Int64GetDatum(finger_count_keys(index)));
	put(answer, LEVELS, Int32GetDatum(finger_count_levels(index)));
	put(answer, NODES, Int64GetDatum(census.nodes));
	put(answer, UPPER_NODES, Int64GetDatum(census.upper_nodes));
	put(answer, DEAD_NODES, Int64GetDatum(census.dead_nodes));
	put(answer, FREE_SLOTS, Int64GetDatum(census.free_slots));
	put(answer, ROWS, Int64GetDatum(census.rows));
	put(answer, NULL_ROWS, Int64GetDatum(census.null_rows));
	put(answer, REINDEX_ADVISED, BoolGetDatum(reason != NULL));
	if (reason)
		put_text(answer, REINDEX_REASON, reason);
}

/* Steps from the one at which no more is found are left out. */
static Datum
curve_as_json(const FingerCurve *curve)
{
	const int last = FINGER_CURVE_STEPS - 1;
	StringInfoData json;
	bool rising = true;

	initStringInfo(&json);
	for (int step = 0; step <= last && rising; step++)
	{
		appendStringInfo(&json, "%c{\"ef_search\": %d", step == 0 ? '[' : ',',
						 finger_curve_window(step));
		rising = false;
		for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		{
			appendStringInfo(&json, ", \"recall_%d\": %.4f", finger_curve_limit(limit),
							 (double) curve->recall[limit][step] / PG_UINT16_MAX);
			rising |= curve->recall[limit][step] < curve->recall[limit][last];
		}
		appendStringInfoChar(&json, '}');
	}
	appendStringInfoChar(&json, ']');
	return DirectFunctionCall1(jsonb_in, CStringGetDatum(json.data));
}

static void
describe_lookahead(Answer *answer, const FingerIndex *index)
{
	FingerLookahead lookahead = finger_current_lookahead(index);

	if (!lookahead.ef_search)
		put(answer, RECALL_TARGET, Float8GetDatum(finger_effective_recall(index->file.rel)));
	put(answer, EF_SEARCH, Int32GetDatum(finger_lookahead_ef_search(&lookahead, USUAL_LIMIT)));
	if (finger_curve_exists(&index->meta.curve))
		put(answer, RECALL_CURVE, curve_as_json(&index->meta.curve));
}

PG_FUNCTION_INFO_V1(finger_index_info);

Datum
finger_index_info(PG_FUNCTION_ARGS)
{
	TupleDesc descriptor;
	FingerTarget target;
	FingerParameters parameters;
	FingerIndex index;
	Answer answer = {{0}};

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		(descriptor->natts != COLUMNS && descriptor->natts != KEYS))
		elog(ERROR, "finger_index_info has the wrong return type");
	memset(answer.nulls, true, sizeof(answer.nulls));

	finger_open_target(&target, PG_GETARG_OID(0), AccessShareLock);
	parameters = finger_parameters(target.index);
	if (finger_index_open(&index, target.index))
		describe_model(&answer, &index);
	else
		describe_parameters(&answer, target.index, &parameters);
	put(&answer, FORMAT_VERSION, Int32GetDatum((int32) index.meta.version));
	put_text(&answer, METRIC, finger_traits(parameters.metric)->name);
	describe_lookahead(&answer, &index);
	describe_contents(&answer, &index);
	finger_close_target(&target);

	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(descriptor, answer.values, answer.nulls)));
}
