/*
 * value.h
 *	  Operator classes, and reading the SQL values that they index.
 */
#ifndef FINGER_VALUE_H
#define FINGER_VALUE_H

#include "utils/relcache.h"

#include "model/vector.h"

/* The distance, as an ordering operator. */
#define FINGER_STRATEGY_DISTANCE 1

/*
 * A search operator with a float8 on its right, which version 1.0's operator classes
 * declare.  It is always true, and no plan uses it.
 */
#define FINGER_STRATEGY_CUTOFF 2

#define FINGER_SUPPORT_PROC 1

typedef enum FingerInput
{
	FINGER_INPUT_ARRAY,  /* real[]; the operators compute in double precision */
	FINGER_INPUT_VECTOR, /* pgvector's types; the operators sum in single precision */
	FINGER_INPUT_HALFVEC,
	FINGER_INPUT_BIT, /* bit strings, under pgvector's operators */
} FingerInput;

/* What the support function of an operator class returns. */
typedef struct FingerOpClass
{
	FingerMetric metric;
	FingerInput input;
} FingerOpClass;

/* The columns before the vector.  This is also the vector's position, from 0. */
extern int finger_key_columns(Relation index);

extern const FingerOpClass *finger_opclass(Relation index);

/* The dimension that the indexed column's type declares, or 0. */
extern int finger_declared_dims(Relation index);

/*
 * The coordinates of an indexed value or a query: between 1 and
 * FINGER_MAX_DIMS finite floats, or an error.  Of a bit string, up to
 * FINGER_MAX_BITS bits, packed as model/space.h describes.  The result may point into the
 * datum or into memory allocated in the current context.
 */
extern const float *finger_read_value(FingerInput input, Datum value, int *dims);

/*
 * The two halves of finger_read_value for an array of any numeric type, for
 * callers whose arithmetic will show whether the second is needed.
 */
extern const float *finger_read_array(Datum value, int *dims);
extern void finger_require_finite(const float *values, int dims);

/* Is this query equally far from all vectors, as zero is under cosine and inner product? */
extern bool finger_value_is_degenerate(FingerMetric metric, const float *values, int dims);

/* Are two values of one dimension equal or, under cosine, equal but for scale and its rounding? */
extern bool finger_values_are_copies(const FingerOpClass *opclass, Datum first, Datum second);

/* Raise an error unless a value has the dimension of the index. */
extern void finger_require_dims(Relation index, int expected, int actual);

#endif /* FINGER_VALUE_H */
