/*
 * value.c
 *	  Operator classes, and reading the SQL values that they index.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/rel.h"
#include "utils/varbit.h"

#include "column/value.h"

/* How pgvector's vector and halfvec begin on disk.  The coordinates follow. */
typedef struct PgvectorHeader
{
	int32 varlena_header;
	int16 dims;
	int16 reserved;
} PgvectorHeader;

/* Inner loops of a fixed length are the ones that compilers vectorize at -O2. */
#define STRIDE 16

#define FLOAT_SIGN 0x80000000U
#define FLOAT_EXPONENT 0x7F800000U
#define FLOAT_EXPONENT_ONE 0x00800000U

#define DEFINE_OPCLASS(function, metric, input)                                                    \
	PG_FUNCTION_INFO_V1(function);                                                                 \
	Datum function(PG_FUNCTION_ARGS)                                                               \
	{                                                                                              \
		static const FingerOpClass opclass = {metric, input};                                      \
                                                                                                   \
		return PointerGetDatum(&opclass);                                                          \
	}                                                                                              \
	extern int no_such_variable

DEFINE_OPCLASS(finger_real_l2_support, FINGER_L2, FINGER_INPUT_ARRAY);
DEFINE_OPCLASS(finger_real_ip_support, FINGER_IP, FINGER_INPUT_ARRAY);
DEFINE_OPCLASS(finger_real_cosine_support, FINGER_COSINE, FINGER_INPUT_ARRAY);
DEFINE_OPCLASS(finger_vector_l2_support, FINGER_L2, FINGER_INPUT_VECTOR);
DEFINE_OPCLASS(finger_vector_ip_support, FINGER_IP, FINGER_INPUT_VECTOR);
DEFINE_OPCLASS(finger_vector_cosine_support, FINGER_COSINE, FINGER_INPUT_VECTOR);
DEFINE_OPCLASS(finger_halfvec_l2_support, FINGER_L2, FINGER_INPUT_HALFVEC);
DEFINE_OPCLASS(finger_halfvec_ip_support, FINGER_IP, FINGER_INPUT_HALFVEC);
DEFINE_OPCLASS(finger_halfvec_cosine_support, FINGER_COSINE, FINGER_INPUT_HALFVEC);
DEFINE_OPCLASS(finger_real_l1_support, FINGER_L1, FINGER_INPUT_ARRAY);
DEFINE_OPCLASS(finger_vector_l1_support, FINGER_L1, FINGER_INPUT_VECTOR);
DEFINE_OPCLASS(finger_halfvec_l1_support, FINGER_L1, FINGER_INPUT_HALFVEC);
DEFINE_OPCLASS(finger_bit_hamming_support, FINGER_HAMMING, FINGER_INPUT_BIT);
DEFINE_OPCLASS(finger_bit_jaccard_support, FINGER_JACCARD, FINGER_INPUT_BIT);

static void
require_dims_in_range(int dims, int limit)
{
	if (dims < 1)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("vector has %d dimensions, but needs at least 1", dims)));
	if (dims > limit)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("vector has %d dimensions, but can have at most %d", dims, limit)));
}

int
finger_key_columns(Relation index)
{
	return IndexRelationGetNumberOfKeyAttributes(index) - 1;
}

const FingerOpClass *
finger_opclass(Relation index)
{
	FmgrInfo *support =
		index_getprocinfo(index, finger_key_columns(index) + 1, FINGER_SUPPORT_PROC);

	return (const FingerOpClass *) DatumGetPointer(FunctionCall1(support, PointerGetDatum(NULL)));
}

int
finger_declared_dims(Relation index)
{
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(index), finger_key_columns(index));
	const FingerOpClass *opclass = finger_opclass(index);
	int32 typmod = column->atttypmod;

	/* PostgreSQL neither keeps nor enforces the size in real[3]. */
	if (opclass->input == FINGER_INPUT_ARRAY)
		return 0;

	/* That in bit varying(3) is only a limit. */
	if (getBaseTypeAndTypmod(column->atttypid, &typmod) == VARBITOID || typmod <= 0)
		return 0;
	require_dims_in_range(typmod, finger_max_dims(opclass->metric));
	return typmod;
}

void
finger_require_dims(Relation index, int expected, int actual)
{
	if (actual != expected)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("vector has %d dimensions, but index \"%s\" has %d", actual,
							   RelationGetRelationName(index), expected)));
}

void
finger_require_finite(const float *values, int dims)
{
	uint32 carries[STRIDE] = {0};
	uint32 carry = 0;
	int done = 0;

	/* Only the exponent of NaN and infinity carries into the sign bit. */
	for (; done + STRIDE <= dims; done += STRIDE)
	{
		for (int j = 0; j < STRIDE; j++)
		{
			uint32 bits;

			memcpy(&bits, &values[done + j], sizeof(bits));
			carries[j] |= (bits & FLOAT_EXPONENT) + FLOAT_EXPONENT_ONE;
		}
	}
	for (int j = 0; j < STRIDE; j++)
		carry |= carries[j];

	for (int i = (carry & FLOAT_SIGN) ? 0 : done; i < dims; i++)
	{
		if (!isfinite(values[i]))
			ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
							errmsg("vector element %d is %s, but must be finite", i + 1,
								   float8out_internal(values[i]))));
	}
}

static void
require_no_nulls(ArrayType *array, int dims)
{
	const uint8 *present = ARR_NULLBITMAP(array);

	for (int i = 0; present != NULL && i < dims; i++)
	{
		if ((present[i / BITS_PER_BYTE] & (1 << (i % BITS_PER_BYTE))) == 0)
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("vector element %d is null, but must be a number", i + 1)));
	}
}

static void
report_out_of_range(int position, const char *value)
{
	ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
					errmsg("vector element %d is %s, which is out of range for type real",
						   position + 1, value)));
}

/* Unlike a cast, these two let a value too small for a real become zero. */
static void
round_doubles(const float8 *elements, int dims, float *values)
{
	for (int i = 0; i < dims; i++)
	{
		values[i] = (float) elements[i];
		if (unlikely(isinf(values[i])) && !isinf(elements[i]))
			report_out_of_range(i, float8out_internal(elements[i]));
	}
}

static void
round_numerics(ArrayType *array, int dims, float *values)
{
	Datum *elements;
	int count;

	deconstruct_array(array, NUMERICOID, -1, false, TYPALIGN_INT, &elements, NULL, &count);
	for (int i = 0; i < dims; i++)
	{
		values[i] =
			(float) DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, elements[i]));
		if (unlikely(isinf(values[i])) && !numeric_is_inf(DatumGetNumeric(elements[i])))
			report_out_of_range(i, numeric_out_sci(DatumGetNumeric(elements[i]), FLT_DIG));
	}
	pfree(elements);
}

static const float *
round_array(ArrayType *array, int dims)
{
	const void *data = ARR_DATA_PTR(array);
	float *values = palloc(dims * sizeof(float));

	switch (ARR_ELEMTYPE(array))
	{
		case FLOAT8OID:
			round_doubles(data, dims, values);
			break;
		case NUMERICOID:
			round_numerics(array, dims, values);
			break;
		case INT2OID:
			for (int i = 0; i < dims; i++)
				values[i] = ((const int16 *) data)[i];
			break;
		case INT4OID:
			for (int i = 0; i < dims; i++)
				values[i] = (float) ((const int32 *) data)[i];
			break;
		case INT8OID:
			for (int i = 0; i < dims; i++)
				values[i] = (float) ((const int64 *) data)[i];
			break;
		default:
			ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
							errmsg("array of type %s cannot be used as a vector",
								   format_type_be(ARR_ELEMTYPE(array)))));
	}
	return values;
}

const float *
finger_read_array(Datum value, int *dims)
{
	ArrayType *array = DatumGetArrayTypeP(value);

	if (ARR_NDIM(array) > 1)
		ereport(ERROR,
				(errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
				 errmsg("array is %d-dimensional, but a vector must be a one-dimensional array",
						ARR_NDIM(array))));

	*dims = ARR_NDIM(array) == 0 ? 0 : ARR_DIMS(array)[0];
	require_dims_in_range(*dims, FINGER_MAX_DIMS);
	require_no_nulls(array, *dims);

	if (ARR_ELEMTYPE(array) == FLOAT4OID)
		return (const float *) ARR_DATA_PTR(array);
	return round_array(array, *dims);
}

/* The coordinates of a vector or halfvec, once it is known that they are all there. */
static const void *
read_pgvector(Datum value, Size element_size, int *dims)
{
	const PgvectorHeader *header = (const PgvectorHeader *) PG_DETOAST_DATUM(value);
	Size size = VARSIZE(header);
	Size expected = sizeof(PgvectorHeader);

	*dims = 0;
	if (size >= expected)
	{
		*dims = header->dims;
		require_dims_in_range(*dims, FINGER_MAX_DIMS);
		expected += *dims * element_size;
	}
	if (size != expected)
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("vector of %d dimensions has %zu bytes, but should have %zu", *dims,
							   size, expected)));
	return header + 1;
}

/* IEEE binary16 to binary32.  Masks stand in for branches, so that it vectorizes. */
static inline float
widen_half(uint16 half)
{
	const uint32 rebias = (127 - 15) << 23;
	int32 magnitude = half & 0x7FFF;
	uint32 is_subnormal = -(uint32) (magnitude < 0x0400);
	uint32 is_special = -(uint32) (magnitude >= 0x7C00);
	uint32 normal = (((uint32) magnitude << 13) + rebias) | (is_special & FLOAT_EXPONENT);
	float result = (float) magnitude * 0x1p-24F;
	uint32 bits;

	memcpy(&bits, &result, sizeof(bits));
	bits = (bits & is_subnormal) | (normal & ~is_subnormal) | (((uint32) half << 16) & FLOAT_SIGN);
	memcpy(&result, &bits, sizeof(result));
	return result;
}

static void
widen_halves(const uint16 *pg_restrict halves, float *pg_restrict values, int dims)
{
	for (; dims >= STRIDE; dims -= STRIDE, halves += STRIDE, values += STRIDE)
	{
		for (int j = 0; j < STRIDE; j++)
			values[j] = widen_half(halves[j]);
	}
	for (int j = 0; j < dims; j++)
		values[j] = widen_half(halves[j]);
}

static const float *
read_halfvec(Datum value, int *dims)
{
	const uint16 *halves = read_pgvector(value, sizeof(uint16), dims);
	float *values = palloc(*dims * sizeof(float));

	widen_halves(halves, values, *dims);
	return values;
}

static const float *
read_bits(Datum value, int *dims)
{
	const VarBit *bits = DatumGetVarBitP(value);
	Size size;

	*dims = VARSIZE(bits) >= VARBITTOTALLEN(0) ? VARBITLEN(bits) : 0;
	require_dims_in_range(*dims, FINGER_MAX_BITS);
	size = VARBITTOTALLEN(*dims);
	if (VARSIZE(bits) != size)
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("vector of %d dimensions has %zu bytes, but should have %zu", *dims,
							   (Size) VARSIZE(bits), size)));

	/* PostgreSQL keeps the rest of the last byte zero. */
	return memcpy(palloc0(finger_value_words(FINGER_HAMMING, *dims) * sizeof(float)), VARBITS(bits),
				  VARBITBYTES(bits));
}

const float *
finger_read_value(FingerInput input, Datum value, int *dims)
{
	const float *values;

	if (input == FINGER_INPUT_BIT)
		return read_bits(value, dims);
	if (input == FINGER_INPUT_ARRAY)
		values = finger_read_array(value, dims);
	else if (input == FINGER_INPUT_VECTOR)
		values = read_pgvector(value, sizeof(float), dims);
	else
		values = read_halfvec(value, dims);

	finger_require_finite(values, *dims);
	return values;
}

bool
finger_value_is_degenerate(FingerMetric metric, const float *values, int dims)
{
	if (!finger_traits(metric)->zero_is_equidistant)
		return false;
	for (int i = 0; i < dims; i++)
	{
		if (values[i] != 0)
			return false;
	}
	return true;
}

bool
finger_values_are_copies(const FingerOpClass *opclass, Datum first, Datum second)
{
	int dims;
	const float *a = finger_read_value(opclass->input, first, &dims);
	const float *b = finger_read_value(opclass->input, second, &dims);
	double scale = 1;
	double tolerance = 0;

	if (opclass->input == FINGER_INPUT_BIT)
		return memcmp(a, b, finger_value_words(opclass->metric, dims) * sizeof(float)) == 0;
	if (finger_traits(opclass->metric)->unit_vectors)
	{
		scale = finger_length(b, dims) / finger_length(a, dims);
		tolerance = 8 * FLT_EPSILON;
	}
	for (int i = 0; i < dims; i++)
	{
		if (!(fabs(a[i] * scale - b[i]) <= tolerance * fabsf(b[i])))
			return false;
	}
	return true;
}
