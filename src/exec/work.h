/*
 * work.h
 *	  What the plans that a node chooses between have cost.
 *
 * Work is counted, not timed, so that the load of the machine has no say in the plan.
 */
#ifndef FINGER_WORK_H
#define FINGER_WORK_H

#include "nodes/execnodes.h"

/* About the nanoseconds that each step takes on cached pages.  Only their ratios matter. */
#define FINGER_READ_WORK 1500.0
#define FINGER_SWEEP_WORK 400.0
#define FINGER_PAGE_WORK 500.0
#define FINGER_ROW_WORK 35.0
#define FINGER_OPERATOR_WORK 25.0
#define FINGER_DISTANCE_WORK 150.0

/* For a unit of the planner's costs, most of which are for pages that it takes to be cold. */
#define FINGER_PLANNER_UNIT_WORK 2500.0

/*
 * What a page adds that is not in shared buffers.  Counts cannot tell the kernel's cache
 * from a disk, so the second lies between the two.
 */
#define FINGER_SEQUENTIAL_MISS_WORK 3000.0
#define FINGER_RANDOM_MISS_WORK 30000.0

/* Pages that were asked for, and those of them that had to be read. */
typedef struct FingerPages
{
	double touched;
	double missed;
} FingerPages;

/* Those of this process, less an earlier result. */
extern FingerPages finger_pages_since(FingerPages start);

/* The share of misses.  A few among the first pages say little. */
extern double finger_miss_rate(FingerPages pages);

/*
 * Have the nodes of a plan that has not yet run count their rows, as they do for
 * EXPLAIN ANALYZE, and add them to a list.
 */
extern List *finger_meter_plan(List *nodes, PlanState *plan);

/* The rows that such nodes have returned or rejected. */
extern double finger_metered_rows(List *nodes);

#endif /* FINGER_WORK_H */
