/*
 * twice.h
 *	  Whether a relation may be in a plan twice.
 */
#ifndef FINGER_TWICE_H
#define FINGER_TWICE_H

#include "nodes/pathnodes.h"

/* May the paths of this base relation or join be made into two plans, which give the same rows? */
extern bool finger_may_plan_twice(PlannerInfo *root, const RelOptInfo *rel);

/* Likewise, if the plans run in turns and the rows of one are thrown away. */
extern bool finger_may_race(PlannerInfo *root, const RelOptInfo *rel);

/* Call this for a level that may have such relations, once their plans have been made. */
extern void finger_finish_planning_twice(PlannerInfo *root);

/* Could the second plan be set up after the first has begun to run? */
extern bool finger_may_start_late(const PlannerInfo *root);

#endif /* FINGER_TWICE_H */
