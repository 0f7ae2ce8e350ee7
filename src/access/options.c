/*
 * options.c
 *	  Index options.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/objectaccess.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "access/options.h"
#include "column/value.h"
#include "model/select.h"

#define DEFAULT_M 16
#define DEFAULT_EF_CONSTRUCTION 64

typedef struct Options
{
	int32 vl_len_;
	int m;
	int ef_construction;
	int ef_search; /* 0 if not given */
	int rank;      /* likewise */
	double recall; /* likewise */
	int code;
	int basis;
	int precision;
} Options;

static const Options defaults = {.m = DEFAULT_M, .ef_construction = DEFAULT_EF_CONSTRUCTION};

static relopt_enum_elt_def codes[] = {{"auto", FINGER_CODE_AUTO},
									  {"sign", FINGER_CODE_SIGN},
									  {"int8", FINGER_CODE_INT8},
									  {"none", FINGER_CODE_NONE},
									  {NULL, 0}};

static relopt_enum_elt_def bases[] = {{"auto", FINGER_BASIS_AUTO},
									  {"svd", FINGER_BASIS_SVD},
									  {"random", FINGER_BASIS_RANDOM},
									  {NULL, 0}};

static relopt_enum_elt_def precisions[] = {{"auto", FINGER_PRECISION_AUTO},
										   {"int8", FINGER_INT8},
										   {"int16", FINGER_INT16},
										   {"single", FINGER_SINGLE},
										   {NULL, 0}};

static relopt_kind options_kind;
static object_access_hook_type next_access_hook;

static void watch_objects(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg);

void
finger_options_init(void)
{
	next_access_hook = object_access_hook;
	object_access_hook = watch_objects;

	options_kind = add_reloption_kind();
	add_int_reloption(options_kind, "m", "Half the number of edges of a node", DEFAULT_M, 2,
					  FINGER_MAX_DEGREE / 2, AccessExclusiveLock);
	add_int_reloption(options_kind, "ef_construction", "Candidates for the edges of a new node",
					  DEFAULT_EF_CONSTRUCTION, 4, 1000, ShareUpdateExclusiveLock);
	add_int_reloption(options_kind, "ef_search", "Look-ahead of a search", 0, 1,
					  FINGER_MAX_EF_SEARCH, ShareUpdateExclusiveLock);
	add_real_reloption(options_kind, "recall", "Recall that the look-ahead is chosen for", 0,
					   FINGER_MIN_RECALL, 1, ShareUpdateExclusiveLock);
	add_int_reloption(options_kind, "rank", "Components of an edge's code", 0,
					  FINGER_INT8_RANK_STEP, FINGER_MAX_RANK, AccessExclusiveLock);
	add_enum_reloption(
		options_kind, "code", "What an edge keeps of each component", codes, FINGER_CODE_AUTO,
		"Valid values are \"auto\", \"sign\", \"int8\" and \"none\".", AccessExclusiveLock);
	add_enum_reloption(options_kind, "basis", "Directions that residuals are projected on", bases,
					   FINGER_BASIS_AUTO, "Valid values are \"auto\", \"svd\" and \"random\".",
					   AccessExclusiveLock);
	add_enum_reloption(
		options_kind, "precision", "How a node keeps its vector", precisions, FINGER_PRECISION_AUTO,
		"Valid values are \"auto\", \"int8\", \"int16\" and \"single\".", AccessExclusiveLock);
}

static void
check_rank(const Options *options)
{
	bool sign = options->code != FINGER_CODE_INT8;
	int step = sign ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP;
	int limit = sign ? FINGER_MAX_RANK : FINGER_MAX_INT8_RANK;

	if (options->rank % step != 0 || options->rank > limit)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("value %d is not valid for option \"rank\"", options->rank),
						errdetail("With %s codes, valid values are multiples of %d up to %d.",
								  sign ? "sign" : "int8", step, limit)));
}

/* The name of an option that is set and concerns only codes, or NULL. */
static const char *
code_option(const Options *options)
{
	if (options->rank != 0)
		return "rank";
	return options->basis != FINGER_BASIS_AUTO ? "basis" : NULL;
}

static void
check_codes(const Options *options)
{
	const char *name = code_option(options);

	if (options->code == FINGER_CODE_NONE && name)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("option \"%s\" cannot be used with code = none", name),
						errdetail("It describes the codes of edges, and there would be none."),
						errhint("Leave out either \"%s\" or \"code\".", name)));
	check_rank(options);
}

bytea *
finger_parse_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt table[] = {
		{"m", RELOPT_TYPE_INT, offsetof(Options, m)},
		{"ef_construction", RELOPT_TYPE_INT, offsetof(Options, ef_construction)},
		{"ef_search", RELOPT_TYPE_INT, offsetof(Options, ef_search)},
		{"recall", RELOPT_TYPE_REAL, offsetof(Options, recall)},
		{"rank", RELOPT_TYPE_INT, offsetof(Options, rank)},
		{"code", RELOPT_TYPE_ENUM, offsetof(Options, code)},
		{"basis", RELOPT_TYPE_ENUM, offsetof(Options, basis)},
		{"precision", RELOPT_TYPE_ENUM, offsetof(Options, precision)},
	};
	Options *options = build_reloptions(reloptions, validate, options_kind, sizeof(Options), table,
										lengthof(table));

	if (options && validate)
		check_codes(options);
	return (bytea *) options;
}

static const Options *
options_of(Relation index)
{
	return index->rd_options ? (const Options *) index->rd_options : &defaults;
}

static void
refuse_on_bits(Relation index, const char *option, const char *reason)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("option \"%s\" does not apply to index \"%s\" on bits", option,
						   RelationGetRelationName(index)),
					errdetail("%s", reason),
					errhint("Leave the option out, or remove it with ALTER INDEX ... RESET (%s).",
							option)));
}

static void
check_options(Relation index, const Options *options)
{
	const char *name = code_option(options);

	if (!finger_traits(finger_opclass(index)->metric)->on_bits)
		return;
	if (options->precision != FINGER_PRECISION_AUTO)
		refuse_on_bits(index, "precision", "Bits are stored as they are.");
	if (options->code == FINGER_CODE_AUTO && name)
		refuse_on_bits(
			index, name,
			"It describes the codes of edges, which bits have only with code = sign or int8.");
	if (options->code != FINGER_CODE_AUTO && options->code != FINGER_CODE_NONE &&
		finger_declared_dims(index) > FINGER_MAX_DIMS)
		refuse_on_bits(index, "code",
					   psprintf("Edges can have codes only up to %d bits.", FINGER_MAX_DIMS));
}

/* An earlier release may have let ALTER INDEX set anything, and a rebuild must not fail for that.
 */
void
finger_check_options(Relation index)
{
	if (!ReindexIsProcessingIndex(RelationGetRelid(index)))
		check_options(index, options_of(index));
}

/* The options that the running command has given an index, which its cache entry lacks as yet. */
static const Options *
altered_options(Relation index)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	const Options *options = NULL;
	SysScanDesc scan;
	ScanKeyData key;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationGetRelid(index)));
	scan = systable_beginscan(catalog, ClassOidIndexId, true, SnapshotSelf, 1, &key);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
		options =
			(Options *) extractRelOptions(tuple, RelationGetDescr(catalog), finger_parse_options);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return options ? options : &defaults;
}

/* amoptions is not told the index, so this is where ALTER INDEX can be refused. */
static void
check_altered_index(Oid relid)
{
	Relation index = index_open(relid, AccessShareLock);

	if (index->rd_indam && index->rd_indam->amoptions == finger_parse_options)
	{
		const Options *before = options_of(index);
		const Options *after = altered_options(index);

		if (after->code != before->code || after->rank != before->rank ||
			after->basis != before->basis || after->precision != before->precision)
			check_options(index, after);
	}
	index_close(index, AccessShareLock);
}

static void
watch_objects(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg)
{
	if (next_access_hook)
		next_access_hook(access, catalog, object, column, arg);
	if (access == OAT_POST_ALTER && catalog == RelationRelationId && column == 0 &&
		!((ObjectAccessPostAlter *) arg)->is_internal && get_rel_relkind(object) == RELKIND_INDEX)
		check_altered_index(object);
}

FingerParameters
finger_parameters(Relation index)
{
	FingerMetric metric = finger_opclass(index)->metric;
	const Options *options = options_of(index);
	FingerParameters parameters = {
		.metric = metric,
		.degree = 2 * options->m,
		.keys = finger_key_columns(index),
		.ef_construction = options->ef_construction,
		.code = options->code == FINGER_CODE_AUTO ? FINGER_CODE_SIGN : options->code,
		.may_drop_codes = options->code == FINGER_CODE_AUTO && !code_option(options),
		.rank = options->rank,
		.basis = options->basis,
		.precision = options->precision,
	};

	/* Options that do not apply, which an earlier release may have accepted, are ignored. */
	if (finger_traits(metric)->on_bits)
	{
		parameters.precision = FINGER_BIT;
		if (options->code == FINGER_CODE_AUTO)
		{
			parameters.code = FINGER_CODE_NONE;
			parameters.rank = 0;
		}
	}
	return parameters;
}

int
finger_option_ef_search(Relation index)
{
	return options_of(index)->ef_search;
}

double
finger_option_recall(Relation index)
{
	return options_of(index)->recall;
}

static const char *
option_value_name(const relopt_enum_elt_def *entry, int value)
{
	while (entry->string_val && entry->symbol_val != value)
		entry++;
	return entry->string_val;
}

const char *
finger_code_name(FingerCode code)
{
	return option_value_name(codes, code);
}

const char *
finger_basis_name(FingerBasis basis)
{
	return basis == FINGER_BASIS_NONE ? "none" : option_value_name(bases, basis);
}

const char *
finger_precision_name(FingerPrecision precision)
{
	return precision == FINGER_BIT ? "bit" : option_value_name(precisions, precision);
}
