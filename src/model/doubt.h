/*
 * doubt.h
 *	  How sure a search can be, from its own reads, that it has left no nearer node unread.
 */
#ifndef FINGER_DOUBT_H
#define FINGER_DOUBT_H

#include <stdbool.h>

/* How many of the least distances a search keeps in order. */
#define FINGER_CLOSEST 16

/* What a search has seen.  All zeros is a search that has read nothing. */
typedef struct FingerDoubt
{
	int found; /* up to FINGER_CLOSEST */
	double closest[FINGER_CLOSEST];

	/* Averages in which later reads weigh more.  An error is a distance less its estimate. */
	double reads;
	double distance;
	double error;
	double variance;     /* of the errors */
	double first_second; /* the second least distance when the averages began */
} FingerDoubt;

/* What a search is for. */
typedef struct FingerQuestion
{
	bool single;  /* only the nearest node is wanted */
	double usual; /* few rows have their tenth neighbour farther off; 0 if that is not known */
} FingerQuestion;

extern void finger_doubt_add(FingerDoubt *doubt, double estimate, double distance);

/*
 * The sureness of a search whose least unread estimate is "gap" beyond the farthest node
 * that it wants.  It is minus infinity while there are too few reads to tell.
 */
extern double finger_sureness(const FingerDoubt *doubt, FingerQuestion question, double gap);

/* The gap at which the search would be this sure.  It is infinite while there are too few reads. */
extern double finger_gap_for(const FingerDoubt *doubt, FingerQuestion question, double sureness);

#endif /* FINGER_DOUBT_H */
