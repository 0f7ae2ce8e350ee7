/*
 * last_scan.c
 *	  finger_last_scan()
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "api/answer.h"
#include "health/privacy.h"
#include "access/last.h"

PG_FUNCTION_INFO_V1(finger_last_scan);

/* The columns before this one say how the scan was set up, and the others what it met. */
#define FIRST_COUNTER 3

static Datum
step_array(const int64 *counts, int nsteps)
{
	Datum elements[FINGER_STEPS];

	for (int i = 0; i < nsteps; i++)
		elements[i] = Int64GetDatum(counts[i]);
	return PointerGetDatum(construct_array(elements, nsteps, INT8OID, sizeof(int64),
										   FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

/* All columns are NULL if there is no scan to tell of. */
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

	memset(nulls, stats->mode == NULL, sizeof(nulls));
	if (stats->mode && (stats->guarded || !finger_may_see_counts(stats->table)))
		memset(nulls + FIRST_COUNTER, true, sizeof(nulls) - FIRST_COUNTER);
	PG_RETURN_DATUM(finger_return_row(fcinfo, values, nulls, lengthof(values)));
}
