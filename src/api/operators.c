/*
 * operators.c
 *	  The distance operators on real[].
 *
 * Sums are taken in double precision, where no sum of products of reals can
 * overflow or underflow.  A result errs by less than 1e-11: relative to itself
 * for L1 and L2, relative to |a| |b| for inner product, and absolutely for cosine.
 * The lower bounds that an index scan reports rely on that.  Swapping the
 * arguments changes no bit, since the planner may do so.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/array.h"
#include "utils/float.h"

#include "column/value.h"

/* Independent sums keep the adders busy, and let the compiler vectorize. */
#define SUMS 8

typedef struct Operands
{
	const float *a;
	const float *b;
	int dims;
} Operands;

/*
 * The last value of an argument that had to be fetched or converted.  It is
 * recognized by its bytes: even a parameter can change between calls.
 */
typedef struct Remembered
{
	Size datum_size; /* 0 if there is none */
	Size capacity;
	int dims;
	float *values; /* followed by a copy of the datum */
} Remembered;

static bool
is_worth_remembering(const struct varlena *datum)
{
	/* Other external datums point into memory, which may change under them. */
	if (VARATT_IS_EXTERNAL(datum))
		return VARATT_IS_EXTERNAL_ONDISK(datum);
	if (VARATT_IS_SHORT(datum))
		return false;
	return VARATT_IS_COMPRESSED(datum) || ARR_ELEMTYPE((const ArrayType *) datum) != FLOAT4OID;
}

static void
remember(Remembered *last, MemoryContext context, const struct varlena *datum)
{
	int dims;
	const float *values = finger_read_array(PointerGetDatum(datum), &dims);
	Size datum_size = VARSIZE_ANY(datum);
	Size needed = dims * sizeof(float) + datum_size;

	if (last->values == NULL || needed > last->capacity)
	{
		float *larger = MemoryContextAlloc(context, needed);

		if (last->values != NULL)
			pfree(last->values);
		last->values = larger;
		last->capacity = needed;
	}
	memcpy(last->values, values, dims * sizeof(float));
	memcpy(last->values + dims, datum, datum_size);
	last->dims = dims;
	last->datum_size = datum_size;
}

static const float *
read_argument(FunctionCallInfo fcinfo, int argno, int *dims)
{
	const struct varlena *datum = PG_GETARG_RAW_VARLENA_P(argno);
	FmgrInfo *flinfo = fcinfo->flinfo;
	Remembered *last;

	if (flinfo == NULL || !is_worth_remembering(datum))
		return finger_read_array(PointerGetDatum(datum), dims);

	if (flinfo->fn_extra == NULL)
		flinfo->fn_extra = MemoryContextAllocZero(flinfo->fn_mcxt, 2 * sizeof(Remembered));
	last = (Remembered *) flinfo->fn_extra + argno;

	if (last->values == NULL || last->datum_size != VARSIZE_ANY(datum) ||
		memcmp(last->values + last->dims, datum, last->datum_size) != 0)
		remember(last, flinfo->fn_mcxt, datum);

	*dims = last->dims;
	return last->values;
}

static Operands
read_operands(FunctionCallInfo fcinfo)
{
	Operands operands;
	int other_dims;

	operands.a = read_argument(fcinfo, 0, &operands.dims);
	operands.b = read_argument(fcinfo, 1, &other_dims);
	if (operands.dims != other_dims)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("vectors have different dimensions, %d and %d", operands.dims,
							   other_dims)));
	return operands;
}

typedef enum Terms
{
	PRODUCTS,
	SQUARED_DIFFERENCES,
	ABSOLUTE_DIFFERENCES,
} Terms;

static inline double
term(double a, double b, Terms terms)
{
	if (terms == PRODUCTS)
		return a * b;
	return terms == SQUARED_DIFFERENCES ? (a - b) * (a - b) : fabs(a - b);
}

static pg_attribute_always_inline double
sum_terms(const float *a, const float *b, int dims, Terms terms)
{
	double sums[SUMS] = {0};
	double sum = 0;
	int i = 0;

	for (; i + SUMS <= dims; i += SUMS)
	{
#pragma GCC unroll 8
		for (int j = 0; j < SUMS; j++)
			sums[j] += term(a[i + j], b[i + j], terms);
	}
	for (; i < dims; i++)
		sum += term(a[i], b[i], terms);
	for (int j = 0; j < SUMS; j++)
		sum += sums[j];

	/* Only a coordinate that is not finite can cause this, and it always does. */
	if (unlikely(!isfinite(sum)))
	{
		finger_require_finite(a, dims);
		finger_require_finite(b, dims);
	}
	return sum;
}

static double
dot(const float *a, const float *b, int dims)
{
	return sum_terms(a, b, dims, PRODUCTS);
}

PG_FUNCTION_INFO_V1(finger_l2_distance);
Datum
finger_l2_distance(PG_FUNCTION_ARGS)
{
	Operands o = read_operands(fcinfo);

	PG_RETURN_FLOAT8(sqrt(sum_terms(o.a, o.b, o.dims, SQUARED_DIFFERENCES)));
}

PG_FUNCTION_INFO_V1(finger_l1_distance);
Datum
finger_l1_distance(PG_FUNCTION_ARGS)
{
	Operands o = read_operands(fcinfo);

	PG_RETURN_FLOAT8(sum_terms(o.a, o.b, o.dims, ABSOLUTE_DIFFERENCES));
}

PG_FUNCTION_INFO_V1(finger_negative_inner_product);
Datum
finger_negative_inner_product(PG_FUNCTION_ARGS)
{
	Operands o = read_operands(fcinfo);

	/* A negation would give -0 for orthogonal vectors. */
	PG_RETURN_FLOAT8(0.0 - dot(o.a, o.b, o.dims));
}

PG_FUNCTION_INFO_V1(finger_cosine_distance);
Datum
finger_cosine_distance(PG_FUNCTION_ARGS)
{
	Operands o = read_operands(fcinfo);
	double squares = dot(o.a, o.a, o.dims) * dot(o.b, o.b, o.dims);
	double cosine;

	if (squares == 0)
		PG_RETURN_FLOAT8(get_float8_nan());

	cosine = dot(o.a, o.b, o.dims) / sqrt(squares);
	PG_RETURN_FLOAT8(1 - Max(-1, Min(cosine, 1)));
}
