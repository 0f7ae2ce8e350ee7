/*
 * clauses.h
 *	  Recognizing the conditions on keys in a query's expressions.
 */
#ifndef FINGER_CLAUSES_H
#define FINGER_CLAUSES_H

#include "nodes/pathnodes.h"

typedef struct FingerKeyClauses
{
	List *conditions; /* with the key column on the left */
	List *columns;    /* that each is on, from 0 */
	List *sources;    /* the RestrictInfos that they come from */

	/* For the columns that have no such condition; see plan/confine.h. */
	List *confinements;
	List *confined; /* the column of each */
	List *joins;    /* FingerKeyJoins */

	bool complete; /* they narrow every key column */
} FingerKeyClauses;

/* Only the scan node can use more than index conditions. */
extern FingerKeyClauses finger_key_clauses(PlannerInfo *root, const IndexPath *path, bool for_node);

#endif /* FINGER_CLAUSES_H */
