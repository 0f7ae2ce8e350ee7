/*
 * select.h
 *	  Choosing a node's edges from candidates.
 */
#ifndef FINGER_SELECT_H
#define FINGER_SELECT_H

#include "model/vector.h"

/* The most edges of a node. */
#define FINGER_MAX_DEGREE 200

typedef enum FingerChoice
{
	FINGER_UNCHOSEN = 0,
	FINGER_KEPT, /* set by the caller: an edge that stays whatever else is chosen */
	FINGER_CORE, /* as a rule, no chosen candidate is nearer both to it and to the node */
	FINGER_FILL, /* chosen because there was room */
} FingerChoice;

typedef struct FingerCandidate
{
	const FingerVector *vector;
	double distance; /* link distance from the node */
	uint32_t id;
	FingerChoice choice;
	int hider;               /* private: the candidate that kept it from being core */
	const float *projection; /* for the caller */
} FingerCandidate;

/* Sort by distance.  Quick if they nearly are in order. */
extern void finger_sort_candidates(FingerCandidate *candidates, int count);

/*
 * Choose among sorted candidates, the kept ones counted: core edges until
 * there are "core_limit", then others, those in new directions first, until
 * there are "limit", if that is greater.  It is at most FINGER_MAX_DEGREE.  Returns how many are
 * chosen.
 *
 * A row near the middle of many dimensions, such as a zero among unit vectors, is
 * nearer to all rows than they are to each other, and hides every other candidate.
 * Only core edges are answered by edges back, so the graph would become a star.
 * Hence further layers are core until there are "least_core" such edges.  More of
 * them make a better graph, but each costs an insert a page.
 */
extern int finger_select(const FingerSpace *space, FingerCandidate *candidates, int count,
						 int least_core, int core_limit, int limit);

#endif /* FINGER_SELECT_H */
