/*
 * settings.c
 *	  The finger.* settings.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/plancache.h"

#include "access/options.h"
#include "access/settings.h"
#include "compat.h"

#define DEFAULT_RECALL 0.98

/* Who has set a value.  An index's option ranks between the last two. */
typedef enum Origin
{
	ORIGIN_NOBODY,
	ORIGIN_SERVER, /* its configuration, or that of the database or role */
	ORIGIN_SESSION,
} Origin;

typedef enum Ordering
{
	ORDERING_STRICT,
	ORDERING_RELAXED,
} Ordering;

typedef enum Cursors
{
	CURSORS_AUTO,
	CURSORS_EXACT,
	CURSORS_APPROXIMATE,
} Cursors;

static const struct config_enum_entry cursor_kinds[] = {{"auto", CURSORS_AUTO, false},
														{"exact", CURSORS_EXACT, false},
														{"approximate", CURSORS_APPROXIMATE, false},
														{NULL, 0, false}};

static const struct config_enum_entry modes[] = {{"auto", FINGER_MODE_AUTO, false},
												 {"deferred", FINGER_MODE_DEFERRED, false},
												 {"paper", FINGER_MODE_PAPER, false},
												 {"plain", FINGER_MODE_PLAIN, false},
												 {NULL, 0, false}};

static const struct config_enum_entry orderings[] = {
	{"strict", ORDERING_STRICT, false}, {"relaxed", ORDERING_RELAXED, false}, {NULL, 0, false}};

static const struct config_enum_entry trials[] = {{"none", FINGER_TRIAL_NONE, false},
												  {"index", FINGER_TRIAL_INDEX, false},
												  {"exact", FINGER_TRIAL_EXACT, false},
												  {NULL, 0, false}};

/* Each value is its own position. */
static const struct config_enum_entry kernels[] = {{"auto", 0, false}, {"portable", 1, false},
												   {"avx2", 2, false}, {"avx512", 3, false},
												   {"neon", 4, false}, {NULL, 0, false}};

static int ef_search = FINGER_CAREFUL_EF_SEARCH;
static Origin ef_search_origin;
static double recall = DEFAULT_RECALL;
static Origin recall_origin;
static int search_mode = FINGER_MODE_AUTO;
static int ordering = ORDERING_STRICT;
static int cursors = CURSORS_AUTO;
static bool enable_index = true;
static bool enable_rewrites = true;
static bool enable_scan_node = true;
static int trial = FINGER_TRIAL_NONE;
static double margin = -1;
static bool distribution_matching = true;
static int kernel;

/* A value remembers where it came from, so that RESET and rollback restore that too. */
static bool
remember_origin(void **extra, GucSource source)
{
	Origin *origin = finger_guc_malloc(sizeof(Origin));

	if (!origin)
		return false;
	*origin = source >= PGC_S_CLIENT   ? ORIGIN_SESSION
			  : source > PGC_S_DEFAULT ? ORIGIN_SERVER
									   : ORIGIN_NOBODY;
	*extra = origin;
	return true;
}

static bool
check_ef_search(int *value, void **extra, GucSource source)
{
	return remember_origin(extra, source);
}

static void
assign_ef_search(int value, void *extra)
{
	ef_search_origin = *(Origin *) extra;
}

static bool
check_recall(double *value, void **extra, GucSource source)
{
	return remember_origin(extra, source);
}

static void
assign_recall(double value, void *extra)
{
	recall_origin = *(Origin *) extra;
}

/* The plan cache does not know which settings a plan was made under. */
static void
replan_if(bool changed)
{
	if (changed)
		ResetPlanCache();
}

static void
assign_enable_index(bool value, void *extra)
{
	replan_if(value != enable_index);
}

static void
assign_enable_rewrites(bool value, void *extra)
{
	replan_if(value != enable_rewrites);
}

static void
assign_enable_scan_node(bool value, void *extra)
{
	replan_if(value != enable_scan_node);
}

static void
assign_trial(int value, void *extra)
{
	replan_if(value != trial);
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

void
finger_settings_init(void)
{
	DefineCustomIntVariable("finger.ef_search", "Sets how far a search looks ahead.",
							"If this is set, finger.recall has no effect.", &ef_search,
							FINGER_CAREFUL_EF_SEARCH, 1, FINGER_MAX_EF_SEARCH, PGC_USERSET,
							GUC_EXPLAIN, check_ef_search, assign_ef_search, NULL);
	DefineCustomRealVariable(
		"finger.recall", "Sets the recall that a search's look-ahead is chosen for.",
		"Higher values take longer.", &recall, DEFAULT_RECALL, FINGER_MIN_RECALL, 1, PGC_USERSET,
		GUC_EXPLAIN, check_recall, assign_recall, NULL);
	DefineCustomEnumVariable("finger.search", "Sets how a search uses the codes on the edges.",
							 NULL, &search_mode, FINGER_MODE_AUTO, modes, PGC_USERSET, GUC_EXPLAIN,
							 NULL, NULL, NULL);
	DefineCustomEnumVariable(
		"finger.ordering",
		"Sets what an approximate cursor does with a row that is found after farther ones.",
		"It is skipped under strict, and returned out of order under relaxed.", &ordering,
		ORDERING_STRICT, orderings, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomEnumVariable(
		"finger.cursors", "Sets how a cursor with no LIMIT finds its rows.",
		"An exact one returns all rows, and an approximate one starts quickly.", &cursors,
		CURSORS_AUTO, cursor_kinds, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("finger.enable_index", "Enables the planner's use of finger indexes.",
							 "The indexes are kept up to date either way.", &enable_index, true,
							 PGC_USERSET, GUC_EXPLAIN, NULL, assign_enable_index, NULL);
	DefineCustomBoolVariable(
		"finger.enable_rewrites",
		"Enables searches for queries that are not ordered by the bare distance.", NULL,
		&enable_rewrites, true, PGC_USERSET, GUC_EXPLAIN, NULL, assign_enable_rewrites, NULL);
	DefineCustomBoolVariable(
		"finger.enable_scan_node", "Enables the planner's use of finger's own scan node.", NULL,
		&enable_scan_node, true, PGC_USERSET, GUC_EXPLAIN, NULL, assign_enable_scan_node, NULL);
	DefineCustomEnumVariable(
		"finger.trial", "Tells the planner which run of finger_compare this is.", NULL, &trial,
		FINGER_TRIAL_NONE, trials, PGC_USERSET,
		GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, assign_trial, NULL);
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

int
finger_effective_ef_search(Relation index)
{
	int own = finger_option_ef_search(index);

	return own > 0 && ef_search_origin != ORIGIN_SESSION ? own : ef_search;
}

double
finger_effective_recall(Relation index)
{
	double own = finger_option_recall(index);

	if (ef_search_origin != ORIGIN_NOBODY || finger_option_ef_search(index) > 0)
		return 0;
	return own > 0 && recall_origin != ORIGIN_SESSION ? own : recall;
}

/* The curve is of the search that the settings give by default. */
FingerLookahead
finger_current_lookahead(const FingerIndex *index)
{
	double target = finger_effective_recall(index->file.rel);

	if (target == 0 || search_mode != FINGER_MODE_AUTO || margin >= 0 || !distribution_matching)
		return (FingerLookahead){finger_effective_ef_search(index->file.rel)};
	if (!index->model || !finger_curve_exists(&index->meta.curve))
		return (FingerLookahead){finger_effective_ef_search(index->file.rel), .unmeasured = true};
	return finger_lookahead_for_recall(&index->meta.curve, &index->meta.stops, target,
									   finger_traits(index->model->space.metric)->is_length);
}

FingerMethod
finger_current_method(void)
{
	return (FingerMethod){search_mode, margin, distribution_matching};
}

void
finger_begin_trial(FingerTrial value)
{
	set_config_option("finger.trial", trials[value].name, PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_LOCAL, true, 0, false);
}

bool
finger_in_trial(void)
{
	return trial != FINGER_TRIAL_NONE;
}

bool
finger_index_enabled(void)
{
	return finger_in_trial() ? trial == FINGER_TRIAL_INDEX : enable_index;
}

bool
finger_rewrites_enabled(void)
{
	return finger_index_enabled() && enable_rewrites;
}

bool
finger_scan_node_enabled(void)
{
	return enable_scan_node;
}

/*
 * postgres_fdw reads every query through a cursor, and keeps the LIMIT of a merge
 * of shards to itself.  Its name can be changed, but not how it sets up a session
 * and declares a cursor.
 */
static bool
client_is_postgres_fdw(void)
{
	const char *rest = debug_query_string;
	const char prefix[] = "DECLARE c";
	const char suffix[] = " CURSOR FOR\n";

	if (application_name && strcmp(application_name, "postgres_fdw") == 0)
		return true;
	if (!rest || strcmp(namespace_search_path, "pg_catalog") != 0 ||
		strncmp(rest, prefix, strlen(prefix)) != 0)
		return false;
	rest += strlen(prefix);
	return strncmp(rest + strspn(rest, "0123456789"), suffix, strlen(suffix)) == 0;
}

bool
finger_cursors_are_approximate(void)
{
	return cursors == CURSORS_AUTO ? client_is_postgres_fdw() : cursors == CURSORS_APPROXIMATE;
}

/* postgres_fdw's merge relies on the order. */
bool
finger_cursors_take_late_rows(void)
{
	return ordering == ORDERING_RELAXED && !client_is_postgres_fdw();
}

const char *
finger_mode_name(FingerMode mode)
{
	const struct config_enum_entry *entry = modes;

	while (entry->name && entry->val != (int) mode)
		entry++;
	return entry->name;
}
