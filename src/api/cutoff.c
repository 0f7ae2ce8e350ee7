/*
 * cutoff.c
 *	  Two functions that extension version 1.0 declares, and no plan uses.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "fmgr.h"

PG_FUNCTION_INFO_V1(finger_cutoff);
Datum
finger_cutoff(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}

/* An upper bound on every d for which c - d >= x holds after rounding. */
PG_FUNCTION_INFO_V1(finger_cutoff_difference);
Datum
finger_cutoff_difference(PG_FUNCTION_ARGS)
{
	double c = PG_GETARG_FLOAT8(0);
	double x = PG_GETARG_FLOAT8(1);

	PG_RETURN_FLOAT8(c - x + 4 * DBL_EPSILON * (fabs(c) + fabs(x)));
}
