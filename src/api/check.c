/*
 * check.c
 *	  finger_check()
 */
#include "postgres.h"

#include "api/answer.h"
#include "api/open.h"
#include "check/check.h"

static Datum
form_counts(FunctionCallInfo fcinfo, const FingerCheck *check)
{
	Datum values[] = {
		Int64GetDatum(check->nodes),
		Int64GetDatum(check->rows),
		Int64GetDatum(check->edges),
		Int64GetDatum(check->stale_edges),
		Int64GetDatum(check->unreachable_nodes),
		Int64GetDatum(check->unanchored_nodes),
		Int64GetDatum(check->dead_nodes),
		Int64GetDatum(check->free_slots),
	};
	bool nulls[lengthof(values)] = {0};

	return finger_return_row(fcinfo, values, nulls, lengthof(values));
}

PG_FUNCTION_INFO_V1(finger_check);

Datum
finger_check(PG_FUNCTION_ARGS)
{
	FingerCheck check;
	FingerTarget target;

	finger_open_target(&target, PG_GETARG_OID(0), AccessShareLock);
	finger_check_index(&check, target.index, PG_GETARG_BOOL(1) ? target.heap : NULL);
	finger_close_target(&target);
	PG_RETURN_DATUM(form_counts(fcinfo, &check));
}
