/*
 * pages.h
 *	  Putting the pages node between a search and its LIMIT.
 */
#ifndef FINGER_PLAN_PAGES_H
#define FINGER_PLAN_PAGES_H

#include "nodes/pathnodes.h"

/* For a query level's final relation, and the relation whose paths its LIMIT was put on. */
extern void finger_add_pages_node(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
								  const FinalPathExtraData *extra);

#endif /* FINGER_PLAN_PAGES_H */
