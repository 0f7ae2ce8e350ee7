/*
 * cost.h
 *	  What the planner is told that a scan costs.
 */
#ifndef FINGER_COST_H
#define FINGER_COST_H

#include "nodes/pathnodes.h"

/* The rows that a query is taken to want, if it does not say. */
#define FINGER_USUAL_LIMIT 100.0

/* The amcostestimate callback. */
extern void finger_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
								 Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
								 double *correlation, double *pages);

/* Do some of the table's conditions hide rows for security? */
extern bool finger_is_guarded(const PlannerInfo *root, const RelOptInfo *rel);

/* Will the scan node take the place of the table's ordered Index Scans? */
extern bool finger_gets_scan_node(const PlannerInfo *root, const RelOptInfo *rel);

/* Is a sort of this many rows quicker than a search, whatever the conditions? */
extern bool finger_is_too_small_to_search(double tuples);

extern bool finger_is_our_index(const IndexOptInfo *info);

/* Is this a scan of a finger index in the order of a distance? */
extern bool finger_is_ordered_path(const Path *path);

#endif /* FINGER_COST_H */
