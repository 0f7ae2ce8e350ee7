/*
 * answer.h
 *	  The row that an SQL function returns.
 */
#ifndef FINGER_ANSWER_H
#define FINGER_ANSWER_H

#include "fmgr.h"

#define FINGER_MAX_ANSWER_COLUMNS 40

/* A row whose columns are filled one by one.  All zeros is a row of NULLs. */
typedef struct FingerAnswer
{
	Datum values[FINGER_MAX_ANSWER_COLUMNS];
	bool present[FINGER_MAX_ANSWER_COLUMNS];
} FingerAnswer;

extern void finger_put(FingerAnswer *answer, int column, Datum value);
extern void finger_put_text(FingerAnswer *answer, int column, const char *value); /* or NULL */

/* An earlier version of the extension may declare only the first columns. */
extern Datum finger_return_answer(FunctionCallInfo fcinfo, const FingerAnswer *answer, int columns);
extern Datum finger_return_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls, int columns);

#endif /* FINGER_ANSWER_H */
