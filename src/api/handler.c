/*
 * handler.c
 *	  The module's entry points.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "commands/vacuum.h"
#include "fmgr.h"
#include "utils/guc.h"

#include "access/build.h"
#include "access/insert.h"
#include "access/last.h"
#include "column/key.h"
#include "access/options.h"
#include "access/settings.h"
#include "access/scan.h"
#include "access/vacuum.h"
#include "access/validate.h"
#include "column/value.h"
#include "construct/progress.h"
#include "compat.h"
#include "health/counters.h"
#include "plan/cost.h"
#include "plan/hide.h"
#include "plan/path.h"
#include "storage/testpoint.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(finger_handler);

void
_PG_init(void)
{
	finger_options_init();
	finger_settings_init();
	finger_test_points_init();
	MarkGUCPrefixReserved("finger");
	finger_counters_init();
	finger_last_scan_init();
	finger_hide_init();
	finger_path_init();
}

/* What is not set here is false or absent. */
Datum
finger_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amstrategies = FINGER_STRATEGY_EQUAL;
	routine->amsupport = FINGER_HASH_PROC;
	routine->amcanorderbyop = true;
	routine->amcanmulticol = true;
	routine->amoptionalkey = true;
	routine->amsearcharray = true;
	routine->amsearchnulls = true;
	routine->amusemaintenanceworkmem = true;
	routine->amparallelvacuumoptions =
		VACUUM_OPTION_PARALLEL_BULKDEL | VACUUM_OPTION_PARALLEL_CLEANUP;

	routine->ambuild = finger_build;
	routine->ambuildempty = finger_build_empty;
	routine->ambuildphasename = finger_phase_name;
	routine->aminsert = finger_insert;
	routine->ambulkdelete = finger_bulk_delete;
	routine->amvacuumcleanup = finger_vacuum_cleanup;
	routine->amcostestimate = finger_cost_estimate;
	routine->amoptions = finger_parse_options;
	routine->amvalidate = finger_validate;
	routine->ambeginscan = finger_begin_scan;
	routine->amrescan = finger_rescan;
	routine->amgettuple = finger_get_tuple;
	routine->amendscan = finger_end_scan;
	PG_RETURN_POINTER(routine);
}
