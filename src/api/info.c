/*
 * info.c
 *	  finger_index_info()
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "health/advice.h"
#include "access/options.h"
#include "access/settings.h"
#include "column/value.h"
#include "api/answer.h"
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

StaticAssertDecl(COLUMNS <= FINGER_MAX_ANSWER_COLUMNS, "too many columns");

/* Of an index that has had no vector, only what is already decided. */
static void
describe_parameters(FingerAnswer *answer, Relation rel, const FingerParameters *parameters)
{
	int dims = finger_declared_dims(rel);

	if (dims != 0)
		finger_put(answer, DIMENSIONS, Int32GetDatum(dims));
	finger_put(answer, M, Int32GetDatum(parameters->degree / 2));
	finger_put_text(answer, CODE, finger_code_name(parameters->code));
	if (parameters->rank != 0)
		finger_put(answer, RANK, Int32GetDatum(parameters->rank));
	if (parameters->precision != FINGER_PRECISION_AUTO)
		finger_put_text(answer, PRECISION, finger_precision_name(parameters->precision));
	finger_put(answer, TRAINED, BoolGetDatum(false));
}

static void
describe_model(FingerAnswer *answer, const FingerIndex *index)
{
	const FingerModel *model = index->model;
	const FingerCalibration *built = &index->meta.shape.calibration;

	finger_put(answer, DIMENSIONS, Int32GetDatum(model->space.dims));
	finger_put(answer, M, Int32GetDatum(index->layout->degree / 2));
	finger_put_text(answer, CODE, finger_code_name(model->code));
	finger_put(answer, RANK, Int32GetDatum(model->rank));
	finger_put_text(answer, BASIS, finger_basis_name(model->basis));
	finger_put_text(answer, PRECISION, finger_precision_name(model->space.precision));
	finger_put(answer, RECORD_BYTES, Int32GetDatum((int32) index->layout->slot_size));
	finger_put(answer, TRAINED, BoolGetDatum(model->trained));
	finger_put_text(answer, SEARCH_MODE,
					finger_mode_name(finger_resolve_mode(model, FINGER_MODE_AUTO)));
	if (!finger_has_codes(model))
		return;
	finger_put(answer, CORRELATION, Float8GetDatum(built->correlation));
	finger_put(answer, EPSILON, Float8GetDatum(built->epsilon));
	finger_put(answer, MEAN_X, Float8GetDatum(built->mean_x));
	finger_put(answer, SD_X, Float8GetDatum(built->sd_x));
	finger_put(answer, MEAN_Y, Float8GetDatum(built->mean_y));
	finger_put(answer, SD_Y, Float8GetDatum(built->sd_y));
}

static void
describe_contents(FingerAnswer *answer, FingerIndex *index)
{
	FingerCensus census = finger_take_census(index, GetAccessStrategy(BAS_BULKREAD));
	const char *reason = finger_advice_reason(
		finger_advise(index, &census, finger_parameters(index->file.rel).precision));

	if (census.fit.measured)
	{
		finger_put(answer, CURRENT_CORRELATION, Float8GetDatum(census.fit.calibration.correlation));
		finger_put(answer, CURRENT_EPSILON, Float8GetDatum(census.fit.calibration.epsilon));
	}
	finger_put(answer, KEYS, Int64GetDatum(finger_count_keys(index)));
	finger_put(answer, LEVELS, Int32GetDatum(finger_count_levels(index)));
	finger_put(answer, NODES, Int64GetDatum(census.nodes));
	finger_put(answer, UPPER_NODES, Int64GetDatum(census.upper_nodes));
	finger_put(answer, DEAD_NODES, Int64GetDatum(census.dead_nodes));
	finger_put(answer, FREE_SLOTS, Int64GetDatum(census.free_slots));
	finger_put(answer, ROWS, Int64GetDatum(census.rows));
	finger_put(answer, NULL_ROWS, Int64GetDatum(census.null_rows));
	finger_put(answer, REINDEX_ADVISED, BoolGetDatum(reason != NULL));
	finger_put_text(answer, REINDEX_REASON, reason);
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
describe_lookahead(FingerAnswer *answer, const FingerIndex *index)
{
	FingerLookahead lookahead = finger_current_lookahead(index);

	if (!lookahead.ef_search)
		finger_put(answer, RECALL_TARGET, Float8GetDatum(finger_effective_recall(index->file.rel)));
	finger_put(answer, EF_SEARCH,
			   Int32GetDatum(finger_lookahead_ef_search(&lookahead, USUAL_LIMIT)));
	if (finger_curve_exists(&index->meta.curve))
		finger_put(answer, RECALL_CURVE, curve_as_json(&index->meta.curve));
}

PG_FUNCTION_INFO_V1(finger_index_info);

Datum
finger_index_info(PG_FUNCTION_ARGS)
{
	FingerTarget target;
	FingerParameters parameters;
	FingerIndex index;
	FingerAnswer answer = {{0}};

	finger_open_target(&target, PG_GETARG_OID(0), AccessShareLock);
	parameters = finger_parameters(target.index);
	if (finger_index_open(&index, target.index))
		describe_model(&answer, &index);
	else
		describe_parameters(&answer, target.index, &parameters);
	finger_put(&answer, FORMAT_VERSION, Int32GetDatum((int32) index.meta.version));
	finger_put_text(&answer, METRIC, finger_traits(parameters.metric)->name);
	describe_lookahead(&answer, &index);
	describe_contents(&answer, &index);
	finger_close_target(&target);

	PG_RETURN_DATUM(finger_return_answer(fcinfo, &answer, COLUMNS));
}
