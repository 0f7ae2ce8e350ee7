/*
 * last_scan.c
 *	  finger_last_scan()
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/partition.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "access/scan.h"

PG_FUNCTION_INFO_V1(finger_last_scan);

/* The columns before this one say how the scan was set up, and the others what it met. */
#define FIRST_COUNTER 3

/* The counters tell how many rows lie near a point, so the caller must be able to see them all. */
static bool
may_see_counters(const FingerScanStats *stats)
{
	bool may_read = false;
	ListCell *cell;

	if (stats->guarded)
		return false;
	if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(stats->table)))
		return true;
	foreach(cell, lcons_oid(stats->table, get_partition_ancestors(stats->table)))
	{
		Oid table = lfirst_oid(cell);

		if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
			return false;
		may_read |=
			pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
			pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
	}
	return may_read;
}

static Datum
step_array(const int64 *counts, int nsteps)
{
	Datum elements[FINGER_STEPS];

	for (int i = 0; i < nsteps; i++)
		elements[i] = Int64GetDatum(counts[i]);
	return PointerGetDatum(construct_array(elements, nsteps, INT8OID, sizeof(int64),
										   FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

/* All columns are NULL before the backend's first scan. */
Datum
finger_last_scan(PG_FUNCTION_ARGS)
{
	const FingerScanStats *stats = &finger_last_scan_stats;
	Datum values[] = {
		CStringGetTextDatum(stats->mode ? stats->mode : ""),
		CStringGetTextDatum(stats->mode ? stats->kernel : ""),
		Int32GetDatum(stats->ef_search),
		Int64GetDatum(stats->counts.node_reads),
		Int64GetDatum(stats->counts.distances),
		Int64GetDatum(stats->counts.estimates),
		Int64GetDatum(stats->counts.rechecks),
		Int64GetDatum(stats->counts.swept_nodes),
		Int64GetDatum(stats->counts.rows_returned),
		Int64GetDatum(stats->counts.rows_skipped),
		step_array(finger_last_scan_steps.distances, stats->nsteps),
		step_array(finger_last_scan_steps.misses, stats->nsteps),
	};
	bool nulls[lengthof(values)];
	TupleDesc descriptor;

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts != lengthof(values))
		elog(ERROR, "finger_last_scan has the wrong return type");
	memset(nulls, stats->mode == NULL, sizeof(nulls));
	if (stats->mode && !may_see_counters(stats))
		memset(nulls + FIRST_COUNTER, true, sizeof(nulls) - FIRST_COUNTER);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls)));
}
