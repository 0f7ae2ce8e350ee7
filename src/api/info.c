/*
 * info.c
 *	  finger_index_info()
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/pg_prng.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "access/options.h"
#include "access/settings.h"
#include "access/value.h"
#include "api/fit.h"
#include "api/open.h"
#include "storage/rowlist.h"
#include "storage/walk.h"

/* A smaller index is mostly swept, and its build would not train. */
#define LEAST_SLOTS_TO_ADVISE 1000

/* The least that the rank rule of the paper accepts. */
#define POOR_CORRELATION 0.7

/* Several times the error of measuring a correlation twice. */
#define CORRELATION_LOSS 0.1

#define COARSE_SHARE 0.125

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
	COLUMNS
} Column;

typedef struct Answer
{
	Datum values[COLUMNS];
	bool nulls[COLUMNS];
} Answer;

typedef struct Census
{
	int64 slots;
	int64 nodes;
	int64 upper_nodes;
	int64 dead_nodes;
	int64 free_slots;
	int64 rows;
	int64 null_rows;
	FingerId sample[FINGER_TRAINING_PAIRS]; /* of the nodes */
} Census;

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

static void
count_slots(FingerIndex *index, Census *census)
{
	pg_prng_state random;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	/* A fixed seed, so that an index that has not changed gets the same answer. */
	pg_prng_seed(&random, 0);
	finger_walk_begin(&walk, index, GetAccessStrategy(BAS_BULKREAD), false);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		census->slots++;
		census->rows += slot->ntids;
		census->free_slots += slot->kind == FINGER_SLOT_FREE;
		census->dead_nodes += slot->kind == FINGER_SLOT_DEAD_NODE;
		census->upper_nodes += slot->kind == FINGER_SLOT_NODE && slot->level > 0;
		if (finger_slot_is_live(slot, 0))
		{
			uint64 place = census->nodes++;

			if (place >= lengthof(census->sample))
				place = pg_prng_uint64_range(&random, 0, place);
			if (place < lengthof(census->sample))
				census->sample[place] = id;
		}
	}
	finger_walk_end(&walk);
}

static void
count_lists(const FingerIndex *index, Census *census)
{
	FingerListPage *page = palloc(FINGER_PAGE_BYTES);

	for (int kind = 0; kind < FINGER_LISTS; kind++)
		for (BlockNumber block = index->meta.lists[kind].first; block != 0; block = page->next)
		{
			CHECK_FOR_INTERRUPTS();
			finger_list_read(index->file.rel, block, page);
			census->rows += page->count;
			census->null_rows += kind == FINGER_LIST_NULL ? page->count : 0;
		}
}

/* What a REINDEX would put right, or NULL. */
static const char *
reindex_reason(const FingerIndex *index, const Census *census, const FingerFit *fit)
{
	const FingerModel *model = index->model;

	if (census->slots >= LEAST_SLOTS_TO_ADVISE && census->free_slots > census->slots / 2)
		return "most slots are free";
	if (census->nodes < LEAST_SLOTS_TO_ADVISE)
		return NULL;

	/* If the build saw most of these rows, it would make the same choice again. */
	if (fit->coarse_share > COARSE_SHARE && model->space.precision == FINGER_INT16 &&
		finger_parameters(index->file.rel).precision != FINGER_INT16 &&
		(uint64) census->nodes / 2 > index->meta.shape.built_nodes)
		return "vectors are rounded too coarsely";
	if (!fit->measured)
		return NULL;
	if (!model->trained)
		return fit->calibration.correlation < POOR_CORRELATION
				   ? "the basis is untrained and fits poorly"
				   : NULL;
	return fit->calibration.correlation < model->calibration.correlation - CORRELATION_LOSS
			   ? "the rows have drifted from the basis"
			   : NULL;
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
	put(answer, CORRELATION, Float8GetDatum(model->calibration.correlation));
	put(answer, EPSILON, Float8GetDatum(model->calibration.epsilon));
	put(answer, MEAN_X, Float8GetDatum(model->calibration.mean_x));
	put(answer, SD_X, Float8GetDatum(model->calibration.sd_x));
	put(answer, MEAN_Y, Float8GetDatum(model->calibration.mean_y));
	put(answer, SD_Y, Float8GetDatum(model->calibration.sd_y));
}

static void
describe_contents(Answer *answer, FingerIndex *index)
{
	Census *census = palloc0(sizeof(Census));
	const char *reason = NULL;

	count_lists(index, census);
	if (index->model)
	{
		FingerFit fit;

		count_slots(index, census);
		fit = finger_measure_fit(index, census->sample,
								 (int) Min(census->nodes, FINGER_TRAINING_PAIRS));
		if (fit.measured)
		{
			put(answer, CURRENT_CORRELATION, Float8GetDatum(fit.calibration.correlation));
			put(answer, CURRENT_EPSILON, Float8GetDatum(fit.calibration.epsilon));
		}
		reason = reindex_reason(index, census, &fit);
	}

	put(answer, LEVELS,
		Int32GetDatum(index->meta.entry == FINGER_NO_ID ? 0 : (int32) index->meta.entry_level + 1));
	put(answer, NODES, Int64GetDatum(census->nodes));
	put(answer, UPPER_NODES, Int64GetDatum(census->upper_nodes));
	put(answer, DEAD_NODES, Int64GetDatum(census->dead_nodes));
	put(answer, FREE_SLOTS, Int64GetDatum(census->free_slots));
	put(answer, ROWS, Int64GetDatum(census->rows));
	put(answer, NULL_ROWS, Int64GetDatum(census->null_rows));
	put(answer, REINDEX_ADVISED, BoolGetDatum(reason != NULL));
	if (reason)
		put_text(answer, REINDEX_REASON, reason);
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
		descriptor->natts != COLUMNS)
		elog(ERROR, "finger_index_info has the wrong return type");
	memset(answer.nulls, true, sizeof(answer.nulls));

	finger_open_target(&target, PG_GETARG_OID(0), AccessShareLock);
	parameters = finger_parameters(target.index);
	if (finger_index_open(&index, target.index))
		describe_model(&answer, &index);
	else
		describe_parameters(&answer, target.index, &parameters);
	put(&answer, FORMAT_VERSION, Int32GetDatum((int32) index.meta.version));
	put_text(&answer, METRIC, finger_metric_name(parameters.metric));
	describe_contents(&answer, &index);
	finger_close_target(&target);

	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(descriptor, answer.values, answer.nulls)));
}
