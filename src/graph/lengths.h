/*
 * lengths.h
 *	  The lengths of a group's edges, all at once.
 */
#ifndef FINGER_LENGTHS_H
#define FINGER_LENGTHS_H

#include "model/edge.h"

/* As the goal measures them.  The usual case is written out so that it is vectorised. */
static inline void
finger_group_lengths(const FingerSpace *space, FingerGoal goal, const FingerVector *node,
					 const FingerEdgeGroup *group, double lengths[FINGER_LANES])
{
	if (!space->bare_edges &&
		(goal == FINGER_GOAL_LINK ? !finger_links_are_scaled(space)
								  : space->metric == FINGER_L2 || space->metric == FINGER_COSINE))
		for (int lane = 0; lane < FINGER_LANES; lane++)
		{
			double along = finger_bfloat_value(group->along[lane]);
			double across = finger_bfloat_value(group->across[lane]);

			lengths[lane] = along * along + across * across;
		}
	else
		for (int lane = 0; lane < FINGER_LANES; lane++)
			lengths[lane] = goal == FINGER_GOAL_LINK
								? finger_edge_length(space, node, group, lane)
								: finger_edge_query_length(space, node, group, lane);
}

#endif /* FINGER_LENGTHS_H */
