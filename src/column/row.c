/*
 * row.c
 *	  Deciding where in the index a row belongs.
 */
#include "postgres.h"

#include "column/row.h"
#include "column/value.h"
#include "model/bound.h"

FingerDestination
finger_row_destination(Relation index, Datum value, bool isnull)
{
	const FingerOpClass *opclass = finger_opclass(index);
	FingerDestination destination = {.list = FINGER_LIST_NULL};
	double length;

	if (isnull)
		return destination;
	destination.values = finger_read_value(opclass->input, value, &destination.dims);
	if (!finger_traits(opclass->metric)->unit_vectors)
		return destination;

	length = finger_length(destination.values, destination.dims);
	if (length == 0)
		return (FingerDestination){destination.dims, NULL, FINGER_LIST_ZERO};
	if (opclass->input != FINGER_INPUT_ARRAY && finger_cosine_unbounded(length))
		return (FingerDestination){destination.dims, NULL, FINGER_LIST_UNBOUNDED};
	return destination;
}
