/*
 * row.c
 *	  Deciding where in the index a row belongs.
 */
#include "postgres.h"

#include "column/row.h"
#include "column/value.h"
#include "model/bound.h"

FingerPlacement
finger_place_row(Relation index, Datum value, bool isnull)
{
	const FingerOpClass *opclass = finger_opclass(index);
	FingerPlacement placement = {.list = FINGER_LIST_NULL};
	double length;

	if (isnull)
		return placement;
	placement.values = finger_read_value(opclass->input, value, &placement.dims);
	if (opclass->metric != FINGER_COSINE)
		return placement;

	length = finger_length(placement.values, placement.dims);
	if (length == 0)
		return (FingerPlacement){placement.dims, NULL, FINGER_LIST_ZERO};
	if (opclass->input != FINGER_INPUT_ARRAY && finger_cosine_unbounded(length))
		return (FingerPlacement){placement.dims, NULL, FINGER_LIST_UNBOUNDED};
	return placement;
}
