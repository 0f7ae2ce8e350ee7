/*
 * values.c
 *	  Arithmetic on the sets of values that an expression may have.
 *
 * Rounding never turns an order round, so for float8's own operations the ends of
 * a result are simply those computed from the ends of the operands.
 */
#include "postgres.h"

#include <float.h>

#include "catalog/pg_type_d.h"
#include "utils/builtins.h"

#include "exec/values.h"

/* Covers the C library's functions, and numeric, which takes 15 digits from a float8. */
#define FINE_ERROR 1e-14

/* From a float4, numeric takes 6 digits. */
#define COARSE_ERROR 1e-5

#define LESS 1
#define EQUAL 2
#define GREATER 4

struct FingerOperation
{
	const char *name;
	int nargs;
	int outcomes; /* for which a comparison is true */
	FingerValues (*apply)(const FingerOperation *operation, const FingerValues *args);
	double (*unary)(double); /* monotone */
	double least;            /* its domain */
	double greatest;
	double (*binary)(double, double); /* monotone in each operand while the other is fixed */
};

static bool
has_number(FingerValues values)
{
	return values.low <= values.high;
}

static FingerValues
widened(FingerValues values, double relative, double absolute)
{
	if (isfinite(values.low))
		values.low -= fabs(values.low) * relative + absolute;
	if (isfinite(values.high))
		values.high += fabs(values.high) * relative + absolute;
	return values;
}

FingerValues
finger_values_truth(bool may_be_true, bool may_be_false, bool may_be_null)
{
	return (FingerValues){may_be_false ? 0 : 1, may_be_true ? 1 : 0, false, may_be_null};
}

FingerValues
finger_values_union(FingerValues a, FingerValues b)
{
	FingerValues result = has_number(a) ? a : b;

	if (has_number(a) && has_number(b))
		result = (FingerValues){fmin(a.low, b.low), fmax(a.high, b.high)};
	result.nan = a.nan || b.nan;
	result.null = a.null || b.null;
	return result;
}

FingerValues
finger_values_rounded(FingerValues values, Oid type)
{
	if (type == FLOAT8OID || type == BOOLOID || !has_number(values))
		return values;
	if (type == FLOAT4OID)
		return widened(values, COARSE_ERROR, FLT_MIN);
	if (type == NUMERICOID)
	{
		/* What is infinite as a double may be a finite numeric. */
		values.low = fmin(values.low, DBL_MAX);
		values.high = fmax(values.high, -DBL_MAX);
	}
	else
	{
		values.low = floor(values.low);
		values.high = ceil(values.high);
	}
	return widened(values, FINE_ERROR, DBL_MIN);
}

bool
finger_is_number(Oid type)
{
	return type == FLOAT8OID || type == FLOAT4OID || type == NUMERICOID || type == INT2OID ||
		   type == INT4OID || type == INT8OID;
}

static double
to_double(Datum value, Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return DatumGetBool(value);
		case INT2OID:
			return DatumGetInt16(value);
		case INT4OID:
			return DatumGetInt32(value);
		case INT8OID:
			return (double) DatumGetInt64(value);
		case FLOAT4OID:
			return DatumGetFloat4(value);
		case NUMERICOID:
			return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
		default:
			return DatumGetFloat8(value);
	}
}

FingerValues
finger_values_of(Datum value, bool isnull, Oid type)
{
	FingerValues values = FINGER_NOTHING;
	double number = isnull ? NAN : to_double(value, type);

	values.null = isnull;
	values.nan = !isnull && isnan(number);
	if (!isnan(number))
		values.low = values.high = number;
	return type == INT2OID || type == INT4OID ? values : finger_values_rounded(values, type);
}

/* GREATEST and LEAST pass over NULL, and take NaN to be above all numbers. */
FingerValues
finger_values_extreme(FingerValues a, FingerValues b, bool greatest)
{
	double (*pick)(double, double) = greatest ? fmax : fmin;
	FingerValues result = FINGER_NOTHING;

	if (has_number(a) && has_number(b))
		result = (FingerValues){pick(a.low, b.low), pick(a.high, b.high)};
	result.nan = greatest && (a.nan || b.nan);
	if (a.null || (a.nan && !greatest))
		result = finger_values_union(result, b);
	if (b.null || (b.nan && !greatest))
		result = finger_values_union(result, a);
	result.null = a.null && b.null;
	return result;
}

static bool
may_be_less(FingerValues a, FingerValues b)
{
	return has_number(a) && (b.nan || (has_number(b) && a.low < b.high));
}

static FingerValues
compare(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues a = args[0];
	FingerValues b = args[1];
	bool equal = (a.nan && b.nan) || fmax(a.low, b.low) <= fmin(a.high, b.high);
	int outcomes = may_be_less(a, b) * LESS + equal * EQUAL + may_be_less(b, a) * GREATER;

	return finger_values_truth(outcomes & operation->outcomes, outcomes & ~operation->outcomes,
							   false);
}

static FingerValues
unchanged(const FingerOperation *operation, const FingerValues *args)
{
	return args[0];
}

static FingerValues
negative(const FingerOperation *operation, const FingerValues *args)
{
	return (FingerValues){-args[0].high, -args[0].low, args[0].nan};
}

static FingerValues
magnitude(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues result = finger_values_extreme(
		(FingerValues){args[0].low, args[0].high, args[0].nan}, negative(operation, args), true);

	result.low = fmax(result.low, 0);
	return result;
}

/* Outside its domain a function raises an error, so no row can come from there. */
static FingerValues
monotone(const FingerOperation *operation, const FingerValues *args)
{
	double a = operation->unary(fmin(fmax(args[0].low, operation->least), operation->greatest));
	double b = operation->unary(fmin(fmax(args[0].high, operation->least), operation->greatest));

	if (!has_number(args[0]))
		return args[0];
	return widened((FingerValues){fmin(a, b), fmax(a, b), args[0].nan}, FINE_ERROR, DBL_MIN);
}

/* The second argument, if there is one, is a number of decimal places. */
static FingerValues
to_places(const FingerOperation *operation, const FingerValues *args)
{
	double places = operation->nargs == 2 ? rint(args[1].low) : 0;

	return has_number(args[0]) ? widened(args[0], 0, pow(10, -places)) : args[0];
}

/* The second argument is the type modifier of numeric(precision, scale). */
static FingerValues
to_scale(const FingerOperation *operation, const FingerValues *args)
{
	const int scale_bits = 11;
	int modifier = (int) rint(fmin(fmax(args[1].low, VARHDRSZ), PG_INT32_MAX)) - VARHDRSZ;
	int scale = modifier % (1 << scale_bits);
	FingerValues both[] = {args[0], {scale < 1 << (scale_bits - 1) ? scale : -INFINITY}};

	return to_places(operation, both);
}

static FingerValues
by_corners(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues result = FINGER_NOTHING;

	for (int corner = 0; corner < 4 && has_number(args[0]) && has_number(args[1]); corner++)
	{
		double value = operation->binary(corner & 1 ? args[0].high : args[0].low,
										 corner & 2 ? args[1].high : args[1].low);

		if (isnan(value))
			return FINGER_ANYTHING;
		result.low = fmin(result.low, value);
		result.high = fmax(result.high, value);
	}
	result.nan = args[0].nan || args[1].nan;
	return result;
}

static double
plus(double a, double b)
{
	return a + b;
}

static double
minus(double a, double b)
{
	return a - b;
}

static double
times(double a, double b)
{
	return a * b;
}

static double
over(double a, double b)
{
	return a / b;
}

static double
to_degrees(double radians)
{
	return radians * (180 / M_PI);
}

static FingerValues
product(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues result = by_corners(operation, args);

	for (int i = 0; i < 2; i++)
		result.nan |= finger_values_has(args[i], 0) && (finger_values_has(args[1 - i], INFINITY) ||
														finger_values_has(args[1 - i], -INFINITY));
	return result;
}

/* Dividing by zero is an error, so the divisors may end there. */
static FingerValues
quotient(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues both[] = {args[0], args[1]};

	if (both[1].low == 0 && both[1].high > 0)
		both[1].low = DBL_TRUE_MIN;
	return finger_values_has(both[1], 0) ? FINGER_ANYTHING : by_corners(operation, both);
}

static FingerValues
power(const FingerOperation *operation, const FingerValues *args)
{
	FingerValues result = widened(by_corners(operation, args), FINE_ERROR, DBL_MIN);

	if (args[0].low < 0)
		return FINGER_ANYTHING;

	/* NaN to the power of 0 is 1, and so is 1 to the power of NaN. */
	if ((args[0].nan && finger_values_has(args[1], 0)) || args[1].nan)
		return finger_values_union(result, (FingerValues){1, 1});
	return result;
}

#define MONOTONE(name, function, from, to)                                                         \
	{                                                                                              \
		name, 1, .apply = monotone, .unary = (function), .least = (from), .greatest = (to)         \
	}

static const FingerOperation operations[] = {
	{"<", 2, LESS, compare},
	{"<=", 2, LESS | EQUAL, compare},
	{">", 2, GREATER, compare},
	{">=", 2, GREATER | EQUAL, compare},
	{"=", 2, EQUAL, compare},
	{"<>", 2, LESS | GREATER, compare},
	{"+", 2, .apply = by_corners, .binary = plus},
	{"-", 2, .apply = by_corners, .binary = minus},
	{"*", 2, .apply = product, .binary = times},
	{"/", 2, .apply = quotient, .binary = over},
	{"^", 2, .apply = power, .binary = pow},
	{"pow", 2, .apply = power, .binary = pow},
	{"power", 2, .apply = power, .binary = pow},
	{"+", 1, .apply = unchanged},
	{"-", 1, .apply = negative},
	{"@", 1, .apply = magnitude},
	{"abs", 1, .apply = magnitude},
	{"float4", 1, .apply = unchanged},
	{"float8", 1, .apply = unchanged},
	{"numeric", 1, .apply = unchanged},
	{"numeric", 2, .apply = to_scale},
	{"int2", 1, .apply = unchanged},
	{"int4", 1, .apply = unchanged},
	{"int8", 1, .apply = unchanged},
	{"round", 1, .apply = to_places},
	{"round", 2, .apply = to_places},
	{"trunc", 1, .apply = to_places},
	{"trunc", 2, .apply = to_places},
	MONOTONE("floor", floor, -INFINITY, INFINITY),
	MONOTONE("ceil", ceil, -INFINITY, INFINITY),
	MONOTONE("ceiling", ceil, -INFINITY, INFINITY),
	MONOTONE("sqrt", sqrt, 0, INFINITY),
	MONOTONE("|/", sqrt, 0, INFINITY),
	MONOTONE("cbrt", cbrt, -INFINITY, INFINITY),
	MONOTONE("exp", exp, -INFINITY, INFINITY),
	MONOTONE("ln", log, 0, INFINITY),
	MONOTONE("log", log10, 0, INFINITY),
	MONOTONE("log10", log10, 0, INFINITY),
	MONOTONE("acos", acos, -1, 1),
	MONOTONE("asin", asin, -1, 1),
	MONOTONE("atan", atan, -INFINITY, INFINITY),
	MONOTONE("tanh", tanh, -INFINITY, INFINITY),
	MONOTONE("degrees", to_degrees, -INFINITY, INFINITY),
};

const FingerOperation *
finger_find_operation(const char *name, int nargs)
{
	for (size_t i = 0; i < lengthof(operations); i++)
		if (operations[i].nargs == nargs && strcmp(operations[i].name, name) == 0)
			return &operations[i];
	return NULL;
}

FingerValues
finger_values_apply(const FingerOperation *operation, const FingerValues *args)
{
	const FingerValues *last = &args[operation->nargs - 1];
	FingerValues result = finger_values_has_value(args[0]) && finger_values_has_value(*last)
							  ? operation->apply(operation, args)
							  : FINGER_NOTHING;

	result.null = args[0].null || last->null;
	return result;
}

/* A slope whose sign may change. */
#define UNSTEADY 2

static int
sign_of(FingerValues values)
{
	if (!has_number(values))
		return UNSTEADY;
	return values.low >= 0 ? 1 : values.high <= 0 ? -1 : UNSTEADY;
}

static int
negated(int slope)
{
	return slope == UNSTEADY ? UNSTEADY : -slope;
}

static int
binary_slope(const FingerOperation *operation, FingerValues a, FingerValues b, int arg)
{
	if (operation->binary == plus || operation->binary == minus)
		return arg == 1 && operation->binary == minus ? -1 : 1;
	if (operation->binary == times)
		return sign_of(arg == 0 ? b : a);
	if (operation->binary == over)
		return sign_of(b) == UNSTEADY ? UNSTEADY : arg == 0 ? sign_of(b) : negated(sign_of(a));
	if (sign_of(a) != 1)
		return UNSTEADY;
	return sign_of(arg == 0 ? b : (FingerValues){a.low - 1, a.high - 1});
}

/* Whether the result rises or falls with one argument, wherever in their ranges the two are. */
static int
slope(const FingerOperation *operation, FingerValues a, FingerValues b, int arg)
{
	if (operation->binary)
		return binary_slope(operation, a, b, arg);
	if (arg > 0 || operation->apply == compare)
		return UNSTEADY;
	if (operation->apply == magnitude)
		return sign_of(a);
	return operation->apply == negative || operation->unary == acos ? -1 : 1;
}

bool
finger_trend_apply(const FingerOperation *operation, const FingerTrend *args, FingerTrend *result)
{
	FingerValues values[] = {args[0].values, args[1].values};

	*result = (FingerTrend){finger_values_apply(operation, values), 0};
	for (int i = 0; i < operation->nargs; i++)
	{
		int factor = slope(operation, values[0], values[1], i);

		if (args[i].direction == 0)
			continue;
		if (factor == UNSTEADY || factor * args[i].direction == -result->direction)
			return false;
		result->direction = factor * args[i].direction;
	}
	return true;
}
