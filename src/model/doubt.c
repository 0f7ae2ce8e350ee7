/*
 * doubt.c
 *	  How sure a search can be, from its own reads, that it has left no nearer node unread.
 *
 * Every read shows how wrong its estimate was.  Sureness is the number of standard deviations
 * of those errors by which the best unread estimate would have to be wrong for its node to be
 * wanted.  That covers the nodes that the frontier has edges to.  Two terms allow for the
 * others, which are more where the nearest nodes hardly stand out from the rest, and where the
 * query lies away from all rows.  What a sureness is worth is measured for each index.
 */
#include "model/doubt.h"

#include <math.h>

#include "model/space.h"

#define LEAST_READS 8

/* The averages begin again when the search has come this many times nearer, in squares. */
#define FRESH_START 4

/* In deviations.  One wild error would outweigh all others. */
#define MOST_ERROR 4

/* A query is unlike the rows, and loses one deviation, if it lies this part beyond the usual. */
#define UNLIKE_SHARE 0.1
#define USUAL_PLACE 9

/* For the nearest row alone, it counts most by what part that one stands out. */
#define SINGLE_WEIGHT 3

/* Keeps the logarithms finite. */
#define LEAST_RATIO 0.01

static inline void
add_closest(FingerDoubt *doubt, double distance)
{
	int i;

	if (doubt->found < FINGER_CLOSEST)
		doubt->found++;
	else if (distance >= doubt->closest[FINGER_CLOSEST - 1])
		return;
	for (i = doubt->found - 1; i > 0 && doubt->closest[i - 1] > distance; i--)
		doubt->closest[i] = doubt->closest[i - 1];
	doubt->closest[i] = distance;

	/* Errors grow with the distance, so those on the way say nothing of the ones here. */
	if (doubt->found == 2)
		doubt->first_second = doubt->closest[1];
	else if (i <= 1 && doubt->closest[1] > 0 &&
			 doubt->closest[1] * FRESH_START < doubt->first_second)
	{
		doubt->first_second = doubt->closest[1];
		doubt->reads = 0;
	}
}

void
finger_doubt_add(FingerDoubt *doubt, double estimate, double distance)
{
	double surprise = distance - estimate - doubt->error;
	double weight;

	add_closest(doubt, distance);
	if (!isfinite(surprise))
		return;
	if (doubt->reads >= LEAST_READS && doubt->variance > 0 &&
		surprise * surprise > MOST_ERROR * MOST_ERROR * doubt->variance)
		surprise = copysign(MOST_ERROR * sqrt(doubt->variance), surprise);

	/* The nth read weighs n times as much as the first. */
	weight = 2 / (++doubt->reads + 1);
	doubt->distance += weight * (distance - doubt->distance);
	doubt->error += weight * surprise;
	doubt->variance = (1 - weight) * (doubt->variance + weight * surprise * surprise);
}

/* The sureness at a gap that the mean error just closes. */
static inline double
standing(const FingerDoubt *doubt, FingerQuestion question, double deviation)
{
	/* Where more is wanted, the nearest node may well be the query's own row. */
	double relief = doubt->distance - doubt->closest[question.single ? 0 : 1];
	double sureness = log(finger_clamp(relief / deviation, LEAST_RATIO, 1 / LEAST_RATIO));

	if (question.single)
		return sureness +
			   SINGLE_WEIGHT * log(finger_clamp(relief / fabs(doubt->distance), LEAST_RATIO, 1));
	if (question.usual > 0 && doubt->found > USUAL_PLACE)
		sureness -=
			finger_clamp((doubt->closest[USUAL_PLACE] / question.usual - 1) / UNLIKE_SHARE, 0, 1);
	return sureness;
}

double
finger_sureness(const FingerDoubt *doubt, FingerQuestion question, double gap)
{
	double deviation = sqrt(doubt->variance);

	if (doubt->reads < LEAST_READS)
		return -INFINITY;
	if (deviation == 0)
		return gap + doubt->error > 0 ? INFINITY : -INFINITY;
	return (gap + doubt->error) / deviation + standing(doubt, question, deviation);
}

double
finger_gap_for(const FingerDoubt *doubt, FingerQuestion question, double sureness)
{
	double deviation = sqrt(doubt->variance);

	if (doubt->reads < LEAST_READS)
		return INFINITY;
	return (sureness - standing(doubt, question, deviation)) * deviation - doubt->error;
}
