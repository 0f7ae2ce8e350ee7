/*
 * vector.h
 *	  Stored vectors, query points, and the distances between them.
 *
 * Cosine is L2 on vectors of unit length.  Distances are doubles, since the
 * square of a real does not fit in one.  Like L2, L1 is kept squared.  Bits are
 * coordinates of 0 and 1, so that Hamming distance is their squared L2.
 */
#ifndef FINGER_VECTOR_H
#define FINGER_VECTOR_H

#include <math.h>

#include "kernel/kernel.h"

#define FINGER_MAX_DIMS 16000
#define FINGER_MAX_BITS 64000

/* These values are stored in the metapage. */
typedef enum FingerMetric
{
	FINGER_L2 = 1,
	FINGER_IP = 2,
	FINGER_COSINE = 3,
	FINGER_L1 = 4,
	FINGER_HAMMING = 5,
	FINGER_JACCARD = 6,
} FingerMetric;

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

static inline int
finger_width(int dims)
{
	return (dims + FINGER_LANES - 1) / FINGER_LANES * FINGER_LANES;
}

static inline bool
finger_metric_on_bits(FingerMetric metric)
{
	return metric == FINGER_HAMMING || metric == FINGER_JACCARD;
}

static inline int
finger_max_dims(FingerMetric metric)
{
	return finger_metric_on_bits(metric) ? FINGER_MAX_BITS : FINGER_MAX_DIMS;
}

/* The floats that a value of this dimension takes. */
static inline int
finger_value_words(FingerMetric metric, int dims)
{
	return finger_metric_on_bits(metric) ? (dims + 63) / 64 * 2 : dims;
}

static inline int
finger_space_width(FingerMetric metric, int dims, bool bare_edges)
{
	return finger_metric_on_bits(metric) && bare_edges ? finger_value_words(metric, dims)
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
	return space->metric != FINGER_IP;
}

/* The nearest finite bfloat16. */
extern uint16_t finger_bfloat(double value);

/* The length of n floats, safe from overflow and underflow. */
extern double finger_length(const float *values, int n);

/* Points need 2 * width floats of storage. */
extern void finger_point_attach(const FingerSpace *space, FingerPoint *point, float *storage);

/* Set a point from finger_value_words values: finite, and for cosine not all zero. */
extern void finger_point_set(const FingerSpace *space, FingerPoint *point, const float *values);
extern void finger_point_load(const FingerSpace *space, FingerPoint *point,
							  const FingerVector *vector);

extern void finger_vector_store(const FingerSpace *space, const FingerPoint *point,
								FingerVector *vector);

/* What is wrong with a vector read from a page, as a noun phrase; NULL if nothing is. */
extern const char *finger_vector_defect(const FingerSpace *space, const FingerVector *vector);

/* Do the two have the same coordinates? */
extern bool finger_vector_same(const FingerSpace *space, const FingerVector *a,
							   const FingerVector *b);

/*
 * Is "copy" the same vector as "node" but for rounding?  If so, a row of
 * "copy" may join the node once finger_vector_absorb has widened its error.
 */
extern bool finger_vector_is_copy(const FingerSpace *space, const FingerVector *node,
								  const FingerVector *copy);
extern void finger_vector_absorb(const FingerSpace *space, FingerVector *node,
								 const FingerVector *copy);

extern double finger_point_l2(const FingerSpace *space, const FingerPoint *point,
							  const FingerVector *vector);
extern double finger_point_dot(const FingerSpace *space, const FingerPoint *point,
							   const FingerVector *vector);

/* The squared Euclidean distance. */
extern double finger_vector_l2(const FingerSpace *space, const FingerVector *a,
							   const FingerVector *b);

/* The metrics that are neither Euclidean nor a dot product. */
static inline bool
finger_metric_is_other(FingerMetric metric)
{
	return metric == FINGER_L1 || metric == FINGER_JACCARD;
}

/* For those: squared L1, or Jaccard distance. */
extern double finger_point_other(const FingerSpace *space, const FingerPoint *point,
								 const FingerVector *vector);

/*
 * Codes describe Euclidean edges, and L1 and Jaccard stay near enough to L2 to search such
 * a graph.  Without codes, nothing keeps a graph from suiting its own metric.
 */
static inline bool
finger_links_are_euclidean(const FingerSpace *space)
{
	return !space->bare_edges || !finger_metric_is_other(space->metric);
}

/* Where links are not Euclidean, these stand in for finger_point_l2 and finger_vector_l2. */
extern double finger_point_span(const FingerSpace *space, const FingerPoint *point,
								const FingerVector *vector);
extern double finger_vector_span(const FingerSpace *space, const FingerVector *a,
								 const FingerVector *b);

/* In few dimensions norms always differ, and yet no vector is near to all. */
static inline bool
finger_may_mix_norms(const FingerSpace *space)
{
	return (space->metric == FINGER_L2 || space->metric == FINGER_L1) && space->dims >= 16;
}

static inline bool
finger_links_are_scaled(const FingerSpace *space)
{
	return space->metric == FINGER_IP || space->mixed_norms;
}

/*
 * The squared distance by which nodes are linked, given their Euclidean one
 * and their squared distances from the centre.
 *
 * Inner product is no metric, so its graph is the Euclidean graph of the
 * vectors inverted in the unit sphere (x / |x|^2).  Inversion turns the half
 * space of a query's best answers into a ball, which such a graph can search.
 *
 * Where norms differ widely, the few short vectors are nearest to all others,
 * and nothing would link to those.  Distances are then taken relative to the
 * norms, so that a node links to others of about its own length.
 */
static inline double
finger_link_scale(const FingerSpace *space, double l2, double square_a, double square_b)
{
	const double least = 1e-100;
	double product = (square_a + least) * (square_b + least);

	if (!finger_links_are_scaled(space))
		return l2;
	return l2 / (space->mixed_norms ? sqrt(product) : product);
}

/* The squared distance from the centre. */
static inline double
finger_centred_square(const FingerSpace *space, const FingerVector *vector)
{
	return space->metric == FINGER_IP ? vector->square : (double) vector->norm * vector->norm;
}

static inline double
finger_link_distance(const FingerSpace *space, const FingerVector *a, const FingerVector *b)
{
	double l2 = finger_links_are_euclidean(space) ? finger_vector_l2(space, a, b)
												  : finger_vector_span(space, a, b);

	if (!finger_links_are_scaled(space))
		return l2;
	return finger_link_scale(space, l2, finger_centred_square(space, a),
							 finger_centred_square(space, b));
}

#endif /* FINGER_VECTOR_H */
