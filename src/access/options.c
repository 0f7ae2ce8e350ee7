/*
 * options.c
 *	  Index options and settings.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "access/options.h"
#include "access/value.h"
#include "compat.h"
#include "model/select.h"

#define DEFAULT_M 16
#define DEFAULT_EF_CONSTRUCTION 64
#define DEFAULT_EF_SEARCH 100

typedef struct Options
{
	int32 vl_len_;
	int m;
	int ef_construction;
	int ef_search; /* 0 if not given */
	int rank;      /* likewise */
	int code;
	int basis;
	int precision;
} Options;

static const Options defaults = {
	.m = DEFAULT_M, .ef_construction = DEFAULT_EF_CONSTRUCTION, .code = FINGER_CODE_SIGN};

static relopt_enum_elt_def codes[] = {
	{"sign", FINGER_CODE_SIGN}, {"int8", FINGER_CODE_INT8}, {NULL, 0}};

static relopt_enum_elt_def bases[] = {{"auto", FINGER_BASIS_AUTO},
									  {"svd", FINGER_BASIS_SVD},
									  {"random", FINGER_BASIS_RANDOM},
									  {NULL, 0}};

static relopt_enum_elt_def precisions[] = {
	{"auto", FINGER_PRECISION_AUTO}, {"int16", FINGER_INT16}, {"single", FINGER_SINGLE}, {NULL, 0}};

static const struct config_enum_entry modes[] = {{"auto", FINGER_MODE_AUTO, false},
												 {"deferred", FINGER_MODE_DEFERRED, false},
												 {"paper", FINGER_MODE_PAPER, false},
												 {"plain", FINGER_MODE_PLAIN, false},
												 {NULL, 0, false}};

static const struct config_enum_entry orderings[] = {
	{"strict", FINGER_STRICT, false}, {"relaxed", FINGER_RELAXED, false}, {NULL, 0, false}};

/* Each value is its own position. */
static const struct config_enum_entry kernels[] = {{"auto", 0, false}, {"portable", 1, false},
												   {"avx2", 2, false}, {"avx512", 3, false},
												   {"neon", 4, false}, {NULL, 0, false}};

static relopt_kind options_kind;

static int ef_search = DEFAULT_EF_SEARCH;
static bool ef_search_is_explicit;
static int search_mode = FINGER_MODE_AUTO;
static int ordering = FINGER_STRICT;
static double margin = -1;
static bool distribution_matching = true;
static int kernel;

/* A value remembers where it came from, so that RESET and rollback restore that too. */
static bool
check_ef_search(int *value, void **extra, GucSource source)
{
	bool *is_explicit = finger_guc_malloc(sizeof(bool));

	if (!is_explicit)
		return false;
	*is_explicit = source >= PGC_S_CLIENT;
	*extra = is_explicit;
	return true;
}

static void
assign_ef_search(int value, void *extra)
{
	ef_search_is_explicit = *(bool *) extra;
}

static const char *
kernel_name(int value)
{
	return value == 0 ? NULL : kernels[value].name;
}

static bool
check_kernel(int *value, void **extra, GucSource source)
{
	if (finger_kernel_find(kernel_name(*value)))
		return true;
	GUC_check_errdetail("This CPU cannot run that kernel.");
	return false;
}

static void
assign_kernel(int value, void *extra)
{
	finger_kernel_use(kernel_name(value));
}

static void
define_options(void)
{
	options_kind = add_reloption_kind();
	add_int_reloption(options_kind, "m", "Half the number of edges of a node", DEFAULT_M, 2,
					  FINGER_MAX_DEGREE / 2, AccessExclusiveLock);
	add_int_reloption(options_kind, "ef_construction", "Candidates for the edges of a new node",
					  DEFAULT_EF_CONSTRUCTION, 4, 1000, ShareUpdateExclusiveLock);
	add_int_reloption(options_kind, "ef_search", "Look-ahead of a search", 0, 1,
					  FINGER_MAX_EF_SEARCH, ShareUpdateExclusiveLock);
	add_int_reloption(options_kind, "rank", "Components of an edge's code", 0,
					  FINGER_INT8_RANK_STEP, FINGER_MAX_RANK, AccessExclusiveLock);
	add_enum_reloption(options_kind, "code", "What an edge keeps of each component", codes,
					   FINGER_CODE_SIGN, "Valid values are \"sign\" and \"int8\".",
					   AccessExclusiveLock);
	add_enum_reloption(options_kind, "basis", "Directions that residuals are projected on", bases,
					   FINGER_BASIS_AUTO, "Valid values are \"auto\", \"svd\" and \"random\".",
					   AccessExclusiveLock);
	add_enum_reloption(options_kind, "precision", "How a node keeps its vector", precisions,
					   FINGER_PRECISION_AUTO,
					   "Valid values are \"auto\", \"int16\" and \"single\".", AccessExclusiveLock);
}

void
finger_options_init(void)
{
	define_options();
	DefineCustomIntVariable("finger.ef_search", "Sets how far a search looks ahead.",
							"Higher values give better recall and take longer.", &ef_search,
							DEFAULT_EF_SEARCH, 1, FINGER_MAX_EF_SEARCH, PGC_USERSET, GUC_EXPLAIN,
							check_ef_search, assign_ef_search, NULL);
	DefineCustomEnumVariable("finger.search", "Sets how a search uses the codes on the edges.",
							 NULL, &search_mode, FINGER_MODE_AUTO, modes, PGC_USERSET, GUC_EXPLAIN,
							 NULL, NULL, NULL);
	DefineCustomEnumVariable(
		"finger.ordering", "Sets what becomes of a row that is found after farther ones.",
		"It is skipped under strict, and returned out of order under relaxed.", &ordering,
		FINGER_STRICT, orderings, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomRealVariable("finger.margin",
							 "Sets how optimistic estimates are, in multiples of epsilon.",
							 "A negative value selects the one that suits the search mode.",
							 &margin, -1, -1, 100, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("finger.distribution_matching",
							 "Matches estimated cosines to the distribution of true ones.", NULL,
							 &distribution_matching, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
							 NULL);
	DefineCustomEnumVariable("finger.kernel", "Selects the instruction set of the inner loops.",
							 "All give the same results.", &kernel, 0, kernels, PGC_USERSET, 0,
							 check_kernel, assign_kernel, NULL);
}

static void
check_rank(const Options *options)
{
	bool sign = options->code == FINGER_CODE_SIGN;
	int step = sign ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP;
	int limit = sign ? FINGER_MAX_RANK : FINGER_MAX_INT8_RANK;

	if (options->rank % step != 0 || options->rank > limit)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("value %d is not valid for option \"rank\"", options->rank),
						errdetail("With %s codes, valid values are multiples of %d up to %d.",
								  finger_code_name(options->code), step, limit)));
}

bytea *
finger_parse_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt table[] = {
		{"m", RELOPT_TYPE_INT, offsetof(Options, m)},
		{"ef_construction", RELOPT_TYPE_INT, offsetof(Options, ef_construction)},
		{"ef_search", RELOPT_TYPE_INT, offsetof(Options, ef_search)},
		{"rank", RELOPT_TYPE_INT, offsetof(Options, rank)},
		{"code", RELOPT_TYPE_ENUM, offsetof(Options, code)},
		{"basis", RELOPT_TYPE_ENUM, offsetof(Options, basis)},
		{"precision", RELOPT_TYPE_ENUM, offsetof(Options, precision)},
	};
	Options *options = build_reloptions(reloptions, validate, options_kind, sizeof(Options), table,
										lengthof(table));

	if (options && validate)
		check_rank(options);
	return (bytea *) options;
}

static const Options *
options_of(Relation index)
{
	return index->rd_options ? (const Options *) index->rd_options : &defaults;
}

FingerParameters
finger_parameters(Relation index)
{
	FingerMetric metric = finger_opclass(index)->metric;
	const Options *options = options_of(index);

	return (FingerParameters){
		.metric = metric,
		.degree = 2 * options->m,
		.ef_construction = options->ef_construction,
		.code = options->code,
		.rank = options->rank,
		.basis = options->basis,
		.precision = options->precision,
	};
}

int
finger_effective_ef_search(Relation index)
{
	int own = options_of(index)->ef_search;

	return own > 0 && !ef_search_is_explicit ? own : ef_search;
}

FingerMethod
finger_current_method(void)
{
	return (FingerMethod){search_mode, margin, distribution_matching};
}

FingerOrdering
finger_current_ordering(void)
{
	return ordering;
}

const char *
finger_mode_name(FingerMode mode)
{
	const struct config_enum_entry *entry = modes;

	while (entry->name && entry->val != (int) mode)
		entry++;
	return entry->name;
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
	return option_value_name(bases, basis);
}

const char *
finger_precision_name(FingerPrecision precision)
{
	return option_value_name(precisions, precision);
}
