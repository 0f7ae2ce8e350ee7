/*
 * values.h
 *	  Arithmetic on the sets of values that an expression may have.
 *
 * Every result holds all that PostgreSQL could compute from members of the
 * operands, and no operation raises an error.  Truth is 1 and falsehood 0.
 */
#ifndef FINGER_VALUES_H
#define FINGER_VALUES_H

#include <math.h>

typedef struct FingerValues
{
	double low; /* above "high" if there is no number */
	double high;
	bool nan;
	bool null;
} FingerValues;

#define FINGER_NOTHING ((FingerValues){INFINITY, -INFINITY, false, false})
#define FINGER_ANYTHING ((FingerValues){-INFINITY, INFINITY, true, true})

static inline bool
finger_values_has(FingerValues values, double number)
{
	return values.low <= number && number <= values.high;
}

static inline bool
finger_values_has_value(FingerValues values)
{
	return values.low <= values.high || values.nan;
}

extern bool finger_is_number(Oid type);

/* Of a number or a boolean. */
extern FingerValues finger_values_of(Datum value, bool isnull, Oid type);

extern FingerValues finger_values_truth(bool may_be_true, bool may_be_false, bool may_be_null);
extern FingerValues finger_values_union(FingerValues a, FingerValues b);

/* Allow for the rounding of a result to its type. */
extern FingerValues finger_values_rounded(FingerValues values, Oid type);

extern FingerValues finger_values_extreme(FingerValues a, FingerValues b, bool greatest);

/* A strict operator or function of pg_catalog, on numbers. */
typedef struct FingerOperation FingerOperation;

/* NULL if there is none of this name that takes one, or two, arguments. */
extern const FingerOperation *finger_find_operation(const char *name, int nargs);
extern FingerValues finger_values_apply(const FingerOperation *operation, const FingerValues *args);

/* How an expression follows a variable. */
typedef struct FingerTrend
{
	FingerValues values;
	int direction; /* 1 if it never falls as the variable rises, -1 if it never rises, 0 if both */
} FingerTrend;

/* Returns false if the result may both rise and fall.  A second argument that is absent is zeros.
 */
extern bool finger_trend_apply(const FingerOperation *operation, const FingerTrend *args,
							   FingerTrend *result);

#endif /* FINGER_VALUES_H */
