/*
 * space.h
 *	  The space of an index, and the vectors and points in it.
 *
 * Cosine is L2 on vectors of unit length.  Bits are coordinates of 0 and 1, so
 * that Hamming distance is their squared L2.
 */
#ifndef FINGER_MODEL_SPACE_H
#define FINGER_MODEL_SPACE_H

#include "kernel/kernel.h"
#include "model/metric.h"

#define FINGER_MAX_DIMS 16000
#define FINGER_MAX_BITS 64000

/* These values are stored in the metapage. */
typedef enum FingerPrecision
{
	FINGER_PRECISION_AUTO = 0, /* only as an option */
	FINGER_INT16 = 1,
	FINGER_SINGLE = 2,
	FINGER_INT8 = 3,
	FINGER_BIT = 4, /* for the metrics on bits, and no others */
} FingerPrecision;

/*
 * Arrays of coordinates have "width" elements; those past "dims" are zero.
 * Bits are packed, 32 to an element, in the order of PostgreSQL's bit strings.
 * Only for the sake of codes do they have a centre, and a width that lets a
 * point's "centred" hold them one to an element.
 */
typedef struct FingerSpace
{
	int dims;
	int width;
	FingerMetric metric;
	FingerPrecision precision;
	const float *centre; /* origin of the decomposition; zero for inner product */
	bool mixed_norms;    /* L2 and L1 only; see finger_link_scale */
	bool bare_edges;     /* edges have no codes */
} FingerSpace;

/*
 * A vector as pages hold it: this header, then the coordinates.
 * A vector much nearer to the centre than to the origin is kept relative to
 * the centre, where it rounds better.
 */
typedef struct FingerVector
{
	double square;  /* squared length of the coordinates as kept, scale applied */
	float norm;     /* distance from the centre, at most FLT_MAX */
	uint16_t scale; /* bfloat16, with FINGER_CENTRED in place of a sign */
	uint16_t error; /* bfloat16: no row of the slot is farther from this vector */
} FingerVector;

#define FINGER_CENTRED 0x8000

/* With int8, in place of the scale's last bit: coordinates run from 0 to 255. */
#define FINGER_UNSIGNED 0x0001

/* A vector in full precision, ready to be compared with stored ones. */
typedef struct FingerPoint
{
	float *values;  /* of unit length for cosine */
	float *centred; /* values - centre, clamped to the range of a float */
	double norm;    /* length of centred */
	int ones;       /* for bits, how many are set */
	bool clamped;   /* centred is not exact to a float's precision */
} FingerPoint;

/* Written so that NaN, from a damaged page, gives "low". */
static inline double
finger_clamp(double value, double low, double high)
{
	return value > low ? (value < high ? value : high) : low;
}

static inline int
finger_width(int dims)
{
	return (dims + FINGER_LANES - 1) / FINGER_LANES * FINGER_LANES;
}

static inline int
finger_max_dims(FingerMetric metric)
{
	return finger_traits(metric)->on_bits ? FINGER_MAX_BITS : FINGER_MAX_DIMS;
}

/* The floats that a value of this dimension takes. */
static inline int
finger_value_words(FingerMetric metric, int dims)
{
	return finger_traits(metric)->on_bits ? (dims + 63) / 64 * 2 : dims;
}

static inline int
finger_space_width(FingerMetric metric, int dims, bool bare_edges)
{
	return finger_traits(metric)->on_bits && bare_edges ? finger_value_words(metric, dims)
														: finger_width(dims);
}

static inline size_t
finger_vector_size(const FingerSpace *space)
{
	size_t element = space->precision == FINGER_INT16  ? sizeof(int16_t)
					 : space->precision == FINGER_INT8 ? sizeof(int8_t)
													   : sizeof(float);
	int elements = space->precision == FINGER_BIT ? finger_value_words(space->metric, space->dims)
												  : space->width;

	return sizeof(FingerVector) + elements * element;
}

static inline double
finger_vector_error(const FingerVector *vector)
{
	return finger_bfloat_value(vector->error);
}

/* Moving the origin would change inner products, and bits without codes have no use for it. */
static inline bool
finger_space_has_centre(const FingerSpace *space)
{
	if (space->precision == FINGER_BIT)
		return space->width >= finger_width(space->dims);
	return finger_traits(space->metric)->is_length;
}

#endif /* FINGER_MODEL_SPACE_H */
