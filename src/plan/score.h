/*
 * score.h
 *	  Recognizing expressions that rise or fall with a distance.
 */
#ifndef FINGER_SCORE_H
#define FINGER_SCORE_H

#include "nodes/primnodes.h"

typedef struct FingerScore
{
	Expr *basis;   /* a distance, an aggregate or a window function; nothing else varies */
	int direction; /* 1 if the score never falls as the basis rises, and -1 if it never rises */
	bool strict;   /* it is NULL where the basis is */
} FingerScore;

/* Is this an operator that a finger index can order by, with one operand the same for all rows? */
extern bool finger_is_distance(const Expr *expression);

/* Is this the same for all rows and groups? */
extern bool finger_is_constant(Node *node);

/*
 * Returns false if the expression is no such score.  An aggregate may have any
 * value, unless it is the least or greatest of a score.  NaN is not considered.
 */
extern bool finger_read_score(Expr *expression, FingerScore *score);

/* 1 for max, -1 for min, and 0 for any other aggregate, or one that has a FILTER. */
extern int finger_extreme_direction(const Aggref *aggregate);

#endif /* FINGER_SCORE_H */
