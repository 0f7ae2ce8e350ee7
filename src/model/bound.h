/*
 * bound.h
 *	  Intervals that are certain to hold the value of a distance operator.
 */
#ifndef FINGER_BOUND_H
#define FINGER_BOUND_H

#include "model/vector.h"

typedef struct FingerInterval
{
	double low;
	double high; /* +infinity also stands for a value that may be NaN */
} FingerInterval;

/* What is known of one query and one operator. */
typedef struct FingerBounds
{
	FingerMetric metric;
	bool single_sums; /* the operator sums in single precision */
	bool unbounded;   /* its value for this query could be anything */
	bool whole;       /* its coordinates are whole numbers, and the metric sums their differences */
	double query_norm;      /* distance of the query from the centre */
	double stretch;         /* the most that a Euclidean length of 1 is in this metric */
	double kernel_relative; /* of our own sums */
	double relative;        /* of the operator's */
	double absolute;
} FingerBounds;

/*
 * Does a cosine operator that sums in single precision overflow or underflow
 * on a vector of this length?  Its value then says nothing of the angle.
 */
static inline bool
finger_cosine_unbounded(double length)
{
	return length < 1e-12 || length > 1e18;
}

/* "length" is that of the query as the user gave it. */
extern void finger_bounds_init(FingerBounds *bounds, const FingerSpace *space,
							   const FingerPoint *query, double length, bool single_sums);

/*
 * The operator's value for any row of a slot with this vector.  "distance" is
 * finger_goal_distance for a query.  With bits, and with whole numbers whose sum no
 * float has had to round, both ends are the value itself.
 */
extern FingerInterval finger_interval(const FingerBounds *bounds, const FingerVector *vector,
									  double distance);

#endif /* FINGER_BOUND_H */
