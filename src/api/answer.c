/*
 * answer.c
 *	  The row that an SQL function returns.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "api/answer.h"

void
finger_put(FingerAnswer *answer, int column, Datum value)
{
	Assert(column < FINGER_MAX_ANSWER_COLUMNS);
	answer->values[column] = value;
	answer->present[column] = true;
}

void
finger_put_text(FingerAnswer *answer, int column, const char *value)
{
	if (value)
		finger_put(answer, column, CStringGetTextDatum(value));
}

Datum
finger_return_answer(FunctionCallInfo fcinfo, const FingerAnswer *answer, int columns)
{
	bool nulls[FINGER_MAX_ANSWER_COLUMNS];

	for (int i = 0; i < columns; i++)
		nulls[i] = !answer->present[i];
	return finger_return_row(fcinfo, (Datum *) answer->values, nulls, columns);
}

Datum
finger_return_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls, int columns)
{
	TupleDesc descriptor;

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts > columns)
		elog(ERROR, "function %u has the wrong return type", fcinfo->flinfo->fn_oid);
	return HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls));
}
