/*
 * limit.h
 *	  Putting the limit node above a query level's joins.
 */
#ifndef FINGER_PLAN_LIMIT_H
#define FINGER_PLAN_LIMIT_H

#include "plan/form.h"

/*
 * If the level is a search for the limit node, have the planner look for paths in the
 * order of its distance.  Returns true if the planner has looked for another until now.
 */
extern bool finger_seek_distance_order(PlannerInfo *root);

/* For the relation that is all of the level's FROM, once it has its paths. */
extern void finger_add_limit_node(PlannerInfo *root, RelOptInfo *rel);

/* NULL if the path is not that of a limit node. */
extern const FingerForm *finger_limit_path_form(const Path *path);

/* For the level, once it has its final paths. */
extern void finger_finish_limit_node(PlannerInfo *root);

#endif /* FINGER_PLAN_LIMIT_H */
