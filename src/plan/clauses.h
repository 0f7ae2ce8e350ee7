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
	bool complete;    /* they narrow every key column */
} FingerKeyClauses;

extern FingerKeyClauses finger_key_clauses(const IndexPath *path);

#endif /* FINGER_CLAUSES_H */
