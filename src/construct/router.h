/*
 * router.h
 *	  Finding the pieces of a graph that are near to a vector.
 *
 * A piece has the rows that are nearest to any of its *centres*.  Those are *positions*:
 * points whose Euclidean neighbours are about the ones that linking finds, whatever the metric.
 */
#ifndef FINGER_ROUTER_H
#define FINGER_ROUTER_H

#include "construct/parcel.h"

typedef struct FingerPosition
{
	float scale;
	int piece; /* of a centre */
	int16 coordinates[FLEXIBLE_ARRAY_MEMBER];
} FingerPosition;

/* In shared memory.  The positions of the centres follow. */
typedef struct FingerCentres
{
	int count;
	int pieces;
	int width;   /* of a position */
	double unit; /* a usual distance from the centre of the space */

	/* A row visits the pieces that are at most this many times as far as the nearest, in squares.
	 */
	float reach;
} FingerCentres;

extern int finger_position_width(const FingerSpace *space);

static inline size_t
finger_position_size(int width)
{
	return offsetof(FingerPosition, coordinates) + width * sizeof(int16);
}

static inline FingerPosition *
finger_position_at(const FingerCentres *centres, int number)
{
	return (FingerPosition *) ((char *) (centres + 1) +
							   number * finger_position_size(centres->width));
}

typedef struct FingerRouter
{
	const FingerSpace *space;
	const FingerCentres *centres;
	FingerPoint point;
	float *position;
	float *distances; /* to centres or to pieces; infinite for those that have been taken */
	int choices;
} FingerRouter;

extern FingerRouter finger_router(const FingerSpace *space, const FingerCentres *centres);

/* Set the router's position. */
extern void finger_router_aim(FingerRouter *router, const FingerVector *vector);

/* Measure from there to each centre, or to each piece. */
extern void finger_router_measure(FingerRouter *router, bool to_pieces);

/* The nearest of those that has not been taken, or -1.  Sets its squared distance. */
extern int finger_router_take(FingerRouter *router, float *distance);

#endif /* FINGER_ROUTER_H */
