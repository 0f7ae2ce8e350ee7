/*
 * edge.c
 *	  Encoding an edge, and estimating from it the distance to its far end.
 *
 * Estimates are computed relative to the node's own distance and in a unit
 * chosen for each node, so that floats serve for data of any scale.
 */
#include "model/edge.h"

#include <float.h>
#include <math.h>

#define INT16_PEAK 32767.0
#define INT8_PEAK 127.0

/* The standard deviation of a rounding error, in steps. */
#define ROUNDING_DEVIATION 0.29

/* A node gets tables of its own if the point's would add this many epsilons of rounding. */
#define NOISY_TABLE 0.5

FingerSplit
finger_split(double node_norm, double norm, double l2)
{
	double along = 0;

	if (node_norm > 0)
		along = ((norm - node_norm) * (norm + node_norm) - l2) / (2 * node_norm);
	if (along * along >= l2)
		return (FingerSplit){copysign(sqrt(l2), along), 0};
	return (FingerSplit){along, sqrt(l2 - along * along)};
}

void
finger_direction_store(const FingerModel *model, const float *projection, int16_t *direction)
{
	for (int i = 0; i < model->rank; i++)
		direction[i] = (int16_t) lrint(finger_clamp(projection[i], -1, 1) * INT16_PEAK);
}

/* residual = x - share * node; returns the factor that brings its length to "length". */
static double
subtract_share(const float *x, const float *node, double share, int rank, double length,
			   float *residual)
{
	double square = 0;

	for (int i = 0; i < rank; i++)
	{
		residual[i] = x[i] - (float) share * node[i];
		square += (double) residual[i] * residual[i];
	}
	return square > 0 ? length / sqrt(square) : 0;
}

static void
encode_with_code(const FingerModel *model, FingerEdgeGroup *group, int lane, FingerEnd from,
				 FingerEnd to)
{
	double from_norm = from.vector->norm;
	double to_norm = to.vector->norm;
	FingerSplit split =
		finger_split(from_norm, to_norm, finger_vector_l2(&model->space, from.vector, to.vector));
	double share = to_norm > 0 ? finger_clamp((from_norm + split.along) / to_norm, -1, 1) : 0;
	uint8_t code[FINGER_MAX_INT8_RANK];
	int16_t shadow = 0;

	_Static_assert(sizeof(code) >= FINGER_MAX_RANK / 8, "a sign code must fit too");
	if (model->code == FINGER_CODE_SIGN)
	{
		double sum = finger_kernel->encode_signs(to.projection, from.projection, (float) share,
												 model->rank, code);

		shadow = (int16_t) lrint(finger_clamp(sum / sqrt(model->rank), -1, 1) * INT16_PEAK);
	}
	else
	{
		float residual[FINGER_MAX_INT8_RANK];
		double factor =
			subtract_share(to.projection, from.projection, share, model->rank, INT8_PEAK, residual);

		for (int j = 0; j < model->rank; j++)
			code[j] = (uint8_t) lrint(finger_clamp(residual[j] * factor, -INT8_PEAK, INT8_PEAK));
	}
	finger_group_set_code(group, lane, split, shadow, code, finger_code_size(model));
}

void
finger_edge_encode(const FingerModel *model, FingerEdgeGroup *group, int lane, FingerEnd from,
				   FingerEnd to)
{
	if (finger_has_codes(model))
		encode_with_code(model, group, lane, from, to);
	else
		finger_group_set_bare_length(group, lane,
									 finger_link_distance(&model->space, from.vector, to.vector));
}

/* The squared distance of an edge's far end from the centre. */
static double
far_square(double node_norm, const FingerEdgeGroup *group, int lane)
{
	FingerSplit split = finger_group_split(group, lane);
	double along = node_norm + split.along;

	return along * along + split.across * split.across;
}

/* The squared Euclidean length of an edge that has a code. */
static double
edge_l2(const FingerEdgeGroup *group, int lane)
{
	return far_square(0, group, lane);
}

double
finger_edge_length(const FingerSpace *space, const FingerVector *node, const FingerEdgeGroup *group,
				   int lane)
{
	if (space->bare_edges)
		return finger_group_bare_length(group, lane);
	return finger_link_scale(space, edge_l2(group, lane), finger_centred_square(space, node),
							 far_square(node->norm, group, lane));
}

/* Roughly the same as a query would measure it. */
static double
query_length(const FingerSpace *space, const FingerVector *node, const FingerEdgeGroup *group,
			 int lane)
{
	/* Scaled links join nodes of about one length. */
	if (space->bare_edges)
		return finger_group_bare_length(group, lane) *
			   (space->mixed_norms ? finger_centred_square(space, node) : 1);
	if (space->metric == FINGER_JACCARD)
		return edge_l2(group, lane) / (node->square + 1);
	return edge_l2(group, lane) * (space->metric == FINGER_L1 ? space->dims : 1);
}

/* The usual case is written out so that it is vectorised. */
void
finger_edge_lengths(const FingerSpace *space, FingerGoal goal, const FingerVector *node,
					const FingerEdgeGroup *group, double lengths[FINGER_LANES])
{
	if (!space->bare_edges && (goal == FINGER_GOAL_LINK ? !finger_links_are_scaled(space)
														: !finger_traits(space->metric)->stretched))
		for (int lane = 0; lane < FINGER_LANES; lane++)
		{
			FingerSplit split = finger_group_split(group, lane);

			lengths[lane] = split.along * split.along + split.across * split.across;
		}
	else
		for (int lane = 0; lane < FINGER_LANES; lane++)
			lengths[lane] = goal == FINGER_GOAL_LINK ? finger_edge_length(space, node, group, lane)
													 : query_length(space, node, group, lane);
}

bool
finger_edge_is_sound(const FingerSpace *space, const FingerEdgeGroup *group, int lane)
{
	if (space->bare_edges)
		return isfinite(finger_group_bare_length(group, lane));
	return isfinite(edge_l2(group, lane)) && finger_group_split(group, lane).across >= 0;
}

size_t
finger_estimator_storage_size(const FingerModel *model)
{
	size_t own = model->code == FINGER_CODE_SIGN ? 2 * sizeof(float) * model->space.width : 0;

	/* Two projections with their tables, scratch space for projecting, and a node as a point. */
	return 2 * (sizeof(float) + 4) * model->rank + finger_project_scratch_size(model) + own;
}

void
finger_estimator_init(FingerEstimator *estimator, const FingerModel *model,
					  const FingerPoint *point, FingerGoal goal, void *storage)
{
	estimator->model = model;
	estimator->point = point;
	estimator->goal = goal;

	estimator->projection = storage;
	estimator->own_projection = estimator->projection + model->rank;
	estimator->table = (uint8_t *) (estimator->own_projection + model->rank);
	estimator->own_table = estimator->table + (size_t) 4 * model->rank;
	estimator->scratch = estimator->own_table + (size_t) 4 * model->rank;
	finger_project(model, point->centred, point->norm, estimator->scratch, estimator->projection);

	estimator->table_step = 0;
	if (model->code == FINGER_CODE_SIGN && point->norm > 0)
		estimator->table_step =
			finger_kernel->sign_table(estimator->projection, model->rank, estimator->table);
	else
		memset(estimator->table, 0, (size_t) 4 * model->rank);
}

void
finger_estimator_tune(FingerEstimator *estimator, bool matching, double margin)
{
	const FingerModel *model = estimator->model;
	const FingerCalibration *calibration = &model->calibration;
	double per_step;

	if (!finger_has_codes(model))
		return;
	estimator->slope =
		matching ? calibration->sd_x / calibration->sd_y : finger_nominal_slope(model);
	estimator->offset = margin * calibration->epsilon;
	if (matching)
		estimator->offset += calibration->mean_x - calibration->mean_y * estimator->slope;

	/*
	 * Projections are rounded in proportion to the distance from the centre.
	 * Inside a tight cluster far from it, that swamps the residuals.  Allowing
	 * for two deviations of it turns the search there into a plain one.
	 */
	per_step =
		2 * ROUNDING_DEVIATION * sqrt(model->rank) * estimator->slope * estimator->point->norm;
	estimator->least_noise = per_step / INT16_PEAK;
	estimator->table_noise = estimator->least_noise + per_step * estimator->table_step / 2;
}

static inline bool
is_scaled(const FingerEstimator *estimator)
{
	return estimator->goal == FINGER_GOAL_LINK && finger_links_are_scaled(&estimator->model->space);
}

/* Set the weights of int8 codes: the unit vector along P q_res. */
static void
weigh_int8(FingerEstimator *estimator, const int16_t *direction, double share)
{
	int rank = estimator->model->rank;
	int16_t *weights = (int16_t *) estimator->table;
	float node[FINGER_MAX_INT8_RANK];
	float residual[FINGER_MAX_INT8_RANK];
	float factor;

	/* GCC at -O1 cannot tell that the rank is positive. */
	node[0] = 0;
	for (int i = 0; i < rank; i++)
		node[i] = direction[i];
	factor = (float) finger_clamp(
		subtract_share(estimator->projection, node, share / INT16_PEAK, rank, INT16_PEAK, residual),
		0, FLT_MAX);
	for (int i = 0; i < rank; i++)
		weights[i] = (int16_t) finger_clamp(residual[i] * factor, -INT16_PEAK, INT16_PEAK);
}

/*
 * Make tables of the point's residual at a node, and return their step.  They
 * are rounded in proportion to that residual, however far away the centre is.
 */
static double
tabulate_residual(FingerEstimator *estimator, const FingerVector *node)
{
	const FingerModel *model = estimator->model;
	const FingerPoint *point = estimator->point;
	int width = model->space.width;
	FingerPoint loaded;
	float *residual;
	double length;

	finger_point_attach(&model->space, &loaded,
						(float *) (estimator->scratch + finger_project_scratch_size(model)));
	finger_point_load(&model->space, &loaded, node);
	finger_normalize(loaded.centred, width);

	residual = loaded.values;
	finger_rescale(point->centred, 1 / point->norm, residual, width);
	finger_subtract(residual, finger_kernel->dot_float(residual, loaded.centred, width),
					loaded.centred, width);
	length = finger_length(residual, width);
	finger_project(model, residual, length, estimator->scratch, estimator->own_projection);
	return length *
		   finger_kernel->sign_table(estimator->own_projection, model->rank, estimator->own_table);
}

/*
 * Codes estimate squared L2.  This is how fast another metric grows with it, at a
 * node that is at these two distances.  L1 is taken to stay one multiple of L2, and
 * for Jaccard the neighbours to have as many bits set as the node.
 */
static inline double
stretch_at(const FingerSpace *space, double distance, double l2)
{
	if (space->metric == FINGER_L1)
		return l2 > 0 ? distance / l2 : 1;
	return l2 > 0 ? distance / l2 * (1 - distance / 2) : 1.0 / space->dims;
}

void
finger_estimator_visit(FingerEstimator *estimator, const FingerVector *node,
					   const int16_t *direction, double distance)
{
	const FingerModel *model = estimator->model;

	FingerTerms *terms = &estimator->terms;
	double norm = estimator->point->norm;
	double along;  /* of the query, from the centre */
	double across; /* of the query */
	double unit;   /* of the edge's lengths */
	double weight; /* of across * cos in the value */
	double error;  /* of the method, in across * cos */
	double noise;

	estimator->base = distance;
	if (!finger_has_codes(model))
	{
		estimator->unit = distance != 0 ? fabs(distance) : 1;
		estimator->reliable = false;
		return;
	}
	if (model->space.metric == FINGER_IP && estimator->goal == FINGER_GOAL_QUERY)
	{
		double length = sqrt(node->square);

		along = length > 0 ? finger_clamp(-distance / length, -norm, norm) : 0;
		across = sqrt((norm - along) * (norm + along));
		unit = length > 0 ? finger_clamp(length, 1e-37, 1e37) : 1;
		weight = norm > 0 ? -1 / norm : 0;
		estimator->unit = norm * unit;
		terms->square = 0;
		terms->along = (float) (weight * along);
	}
	else
	{
		double l2 = distance;
		double stretch = 1;
		FingerSplit split;

		if (finger_traits(model->space.metric)->stretched && estimator->goal == FINGER_GOAL_QUERY)
		{
			l2 = finger_point_l2(&model->space, estimator->point, node);
			stretch = stretch_at(&model->space, distance, l2);
		}
		else if (is_scaled(estimator))
			l2 /= finger_link_scale(&model->space, 1, norm * norm,
									finger_centred_square(&model->space, node));
		split = finger_split(node->norm, norm, l2);

		along = node->norm + split.along;
		across = split.across;
		unit = sqrt(l2) + norm * 1e-6;
		unit = unit > 0 ? finger_clamp(unit, 1e-37, 1e37) : 1;
		weight = -2 / unit;
		estimator->unit = unit * unit * stretch;
		terms->square = 1;
		terms->along = (float) (weight * split.along);
		if (is_scaled(estimator))
		{
			/* finger_estimate scales by the far end's length. */
			estimator->node_norm = node->norm;
			estimator->node_l2 = l2;
			estimator->node_unit = estimator->unit;
			estimator->base = 0;
			estimator->unit = finger_link_scale(&model->space, 1, norm * norm, 1);
		}
	}

	terms->inverse_unit = (float) (1 / unit);
	error = model->calibration.epsilon * across;
	estimator->uses_own = model->code == FINGER_CODE_SIGN &&
						  estimator->table_noise > NOISY_TABLE * error &&
						  estimator->least_noise < error;
	/* A centre far enough off to need own tables coarsens all estimates, so keep some allowance. */
	noise = estimator->uses_own ? fmax(estimator->least_noise, NOISY_TABLE * error)
								: estimator->table_noise;
	estimator->reliable = noise < error;

	/* Where the codes hold only rounding, the edges into a node err alike, so allow for more. */
	terms->constant =
		(float) (weight * (estimator->offset * across + noise * (estimator->reliable ? 1 : 2)));
	weight *= estimator->slope;
	if (estimator->uses_own)
	{
		terms->sum = (float) (weight * norm * tabulate_residual(estimator, node));
		terms->shadow = 0;
	}
	else if (model->code == FINGER_CODE_SIGN)
	{
		terms->sum = (float) (weight * norm * estimator->table_step);
		terms->shadow = (float) (-weight * along * sqrt(model->rank) / INT16_PEAK);
	}
	else
	{
		weigh_int8(estimator, direction, norm > 0 ? along / norm : 0);
		terms->sum = (float) (weight * across / (INT16_PEAK * INT8_PEAK));
		terms->shadow = 0;
	}
}

void
finger_estimate(const FingerEstimator *estimator, const FingerEdgeGroup *group, float *values)
{
	const FingerModel *model = estimator->model;

	if (!finger_has_codes(model))
	{
		for (int lane = 0; lane < FINGER_LANES; lane++)
			values[lane] =
				finger_group_targets(group)[lane] != 0
					? (float) finger_clamp(finger_group_bare_length(group, lane) / estimator->unit,
										   0, 1e37)
					: INFINITY;
		return;
	}
	if (model->code == FINGER_CODE_SIGN)
		finger_kernel->estimate_signs(group,
									  estimator->uses_own ? estimator->own_table : estimator->table,
									  model->rank, &estimator->terms, values);
	else
		finger_kernel->estimate_int8(group, (const int16_t *) estimator->table, model->rank,
									 &estimator->terms, values);

	if (!is_scaled(estimator))
		return;
	for (int lane = 0; lane < FINGER_LANES; lane++)
		if (finger_group_targets(group)[lane] != 0)
		{
			double l2 = estimator->node_l2 + estimator->node_unit * values[lane];
			double square = far_square(estimator->node_norm, group, lane);

			values[lane] =
				(float) finger_clamp(finger_link_scale(&model->space, l2, 1, square), -1e37, 1e37);
		}
}
