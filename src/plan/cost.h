/*
 * cost.h
 *	  What the planner is told that a scan costs.
 */
#ifndef FINGER_COST_H
#define FINGER_COST_H

#include "nodes/pathnodes.h"

/* The amcostestimate callback. */
extern void finger_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
								 Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
								 double *correlation, double *pages);

extern bool finger_is_our_index(const IndexOptInfo *info);

/* Is this a scan of a finger index in the order of a distance? */
extern bool finger_is_ordered_path(const Path *path);

#endif /* FINGER_COST_H */
