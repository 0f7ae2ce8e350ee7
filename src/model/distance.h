/*
 * distance.h
 *	  The distances between stored vectors, and from points to them.
 *
 * Distances are doubles, since the square of a real does not fit in one.  Like L2,
 * L1 is kept squared.
 */
#ifndef FINGER_DISTANCE_H
#define FINGER_DISTANCE_H

#include "model/space.h"

extern double finger_point_l2(const FingerSpace *space, const FingerPoint *point,
							  const FingerVector *vector);
extern double finger_point_dot(const FingerSpace *space, const FingerPoint *point,
							   const FingerVector *vector);

/* The squared Euclidean distance. */
extern double finger_vector_l2(const FingerSpace *space, const FingerVector *a,
							   const FingerVector *b);

/* finger_vector_l2 in double precision throughout.  Not for bits. */
extern double finger_vector_slow_l2(const FingerSpace *space, const FingerVector *a,
									const FingerVector *b);

/* For the stretched metrics: squared L1, or Jaccard distance. */
extern double finger_point_other(const FingerSpace *space, const FingerPoint *point,
								 const FingerVector *vector);

/*
 * Codes describe Euclidean edges, and L1 and Jaccard stay near enough to L2 to search such
 * a graph.  Without codes, nothing keeps a graph from suiting its own metric.
 */
static inline bool
finger_links_are_euclidean(const FingerSpace *space)
{
	return !space->bare_edges || !finger_traits(space->metric)->stretched;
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
	return finger_traits(space->metric)->may_mix_norms && space->dims >= 16;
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

#endif /* FINGER_DISTANCE_H */
