/*
 * edge.h
 *	  Encoding an edge, and estimating from it the distance to its far end.
 *
 * For an edge c -> d, with both taken from the centre, d - c is split into a
 * part along c and a residual across it.  A query q is split likewise, and
 *
 *		(q - c) . (d - c) = q_along * d_along + q_across * d_across * cos
 *
 * where only the cosine of the two residuals has to be estimated.
 *
 * Without codes an edge is bare: it keeps only its length, which linking needs.
 */
#ifndef FINGER_EDGE_H
#define FINGER_EDGE_H

#include "model/basis.h"
#include "model/group.h"

/* One end of an edge. */
typedef struct FingerEnd
{
	const FingerVector *vector;
	const float *projection; /* of its direction from the centre */
} FingerEnd;

/* Which distance is wanted. */
typedef enum FingerGoal
{
	FINGER_GOAL_QUERY, /* squared L2 or L1, Jaccard distance, or the negative inner product */
	FINGER_GOAL_LINK,  /* see finger_link_scale */
} FingerGoal;

typedef struct FingerEstimator
{
	const FingerModel *model;
	const FingerPoint *point;
	FingerGoal goal; /* may be changed between visits */
	double slope;    /* the cosine is taken to be slope * Y + offset */
	double offset;
	float *projection; /* of the point's direction from the centre */
	uint8_t *table;    /* sign codes: the look-up tables; int8 codes: the weights */
	double table_step;
	double table_noise; /* what rounding may add to the estimated q_across * cos */
	double least_noise; /* the part of that which lies in the codes */
	uint8_t *scratch;

	/* Set by finger_estimator_visit.  An edge's estimate is base + unit * value. */
	double base;
	double unit;
	bool reliable; /* rounding is small beside the error of the method */
	bool uses_own; /* sign codes: the node has tables of its own, which follow */
	float *own_projection;
	uint8_t *own_table;
	FingerTerms terms;
	double node_norm;
	double node_l2;
	double node_unit;
} FingerEstimator;

/* With int8 codes a node keeps its own projection, as int16. */
static inline size_t
finger_direction_size(const FingerModel *model)
{
	return model->code == FINGER_CODE_INT8 ? model->rank * sizeof(int16_t) : 0;
}

extern void finger_direction_store(const FingerModel *model, const float *projection,
								   int16_t *direction);

/* Split x - c, given |c|, |x| and |x - c|^2. */
extern FingerSplit finger_split(double node_norm, double norm, double l2);

/* Write all of one edge but its target and flags. */
extern void finger_edge_encode(const FingerModel *model, FingerEdgeGroup *group, int lane,
							   FingerEnd from, FingerEnd to);

/* The link distance that an edge of a node spans. */
extern double finger_edge_length(const FingerSpace *space, const FingerVector *node,
								 const FingerEdgeGroup *group, int lane);

/* The lengths of all edges of a group, as a goal measures them.  Not for a query's inner product.
 */
extern void finger_edge_lengths(const FingerSpace *space, FingerGoal goal, const FingerVector *node,
								const FingerEdgeGroup *group, double lengths[FINGER_LANES]);

/* Can an edge have this length? */
extern bool finger_edge_is_sound(const FingerSpace *space, const FingerEdgeGroup *group, int lane);

/* The true distance from a point to a vector. */
static inline double
finger_goal_distance(const FingerSpace *space, FingerGoal goal, const FingerPoint *point,
					 const FingerVector *vector)
{
	if (goal == FINGER_GOAL_LINK)
		return finger_link_scale(space,
								 finger_links_are_euclidean(space)
									 ? finger_point_l2(space, point, vector)
									 : finger_point_span(space, point, vector),
								 point->norm * point->norm, finger_centred_square(space, vector));
	if (space->metric == FINGER_IP)
		return -finger_point_dot(space, point, vector);
	if (finger_traits(space->metric)->stretched)
		return finger_point_other(space, point, vector);
	return finger_point_l2(space, point, vector);
}

extern size_t finger_estimator_storage_size(const FingerModel *model);

/* Project the point, which must outlive the estimator. */
extern void finger_estimator_init(FingerEstimator *estimator, const FingerModel *model,
								  const FingerPoint *point, FingerGoal goal, void *storage);

/* Estimates err on the near side by "margin" times epsilon.  Call before any visit. */
extern void finger_estimator_tune(FingerEstimator *estimator, bool matching, double margin);

/* Stand on a node whose finger_goal_distance is known. */
extern void finger_estimator_visit(FingerEstimator *estimator, const FingerVector *node,
								   const int16_t *direction, double distance);

/*
 * FINGER_LANES values for a group of the node last visited.  A bare edge is
 * taken to lead off at a right angle, which is never reliable.
 */
extern void finger_estimate(const FingerEstimator *estimator, const FingerEdgeGroup *group,
							float *values);

#endif /* FINGER_EDGE_H */
