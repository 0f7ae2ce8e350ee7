/*
 * levels.h
 *	  The LIMIT and the ORDER BY that apply to a query level, which may be those of an outer one.
 */
#ifndef FINGER_LEVELS_H
#define FINGER_LEVELS_H

#include "nodes/pathnodes.h"

/* The first key of an order. */
typedef struct FingerSortKey
{
	Expr *expression; /* in terms of the level that is being planned; NULL if there is no order */
	const SortGroupClause *clause;
	bool has_more; /* further keys follow */
} FingerSortKey;

typedef struct FingerLevels
{
	List *limits; /* as in FingerPlanDemand */
	bool paged;   /* those are a count and an offset of one query level */
	FingerSortKey order;
	bool with_ties;
	bool locks;       /* rows may be skipped after they have been sorted */
	List *conditions; /* that outer levels put on the rows, in terms of this level */
} FingerLevels;

extern FingerSortKey finger_first_key(List *clauses, List *tlist);

/* The only relation in the level's FROM, or NULL. */
extern RelOptInfo *finger_only_relation(const PlannerInfo *root);

extern bool finger_limit_is_given(const Node *limit);

/* Returns false if there is no LIMIT, or more than conditions lie on the way to it. */
extern bool finger_read_levels(PlannerInfo *root, FingerLevels *levels);

#endif /* FINGER_LEVELS_H */
