/*
 * router.c
 *	  Finding the pieces of a graph that are near to a vector.
 */
#include "postgres.h"

#include <math.h>

#include "common/hashfn.h"
#include "miscadmin.h"

#include "construct/router.h"
#include "model/matrix.h"

/* Longer vectors are folded to this many coordinates. */
#define MOST_COORDINATES 2048

/* In units.  Beyond this, lengths grow with their logarithm, so that no outlier drags a centre. */
#define USUAL_LENGTH 4

int
finger_position_width(const FingerSpace *space)
{
	return finger_width(Min(space->dims, MOST_COORDINATES) + finger_links_are_scaled(space));
}

FingerRouter
finger_router(const FingerSpace *space, const FingerCentres *centres)
{
	FingerRouter router = {space, centres};

	finger_point_attach(space, &router.point, palloc(2 * sizeof(float) * space->width));
	router.position = palloc(centres->width * sizeof(float));
	router.distances = palloc(centres->count * sizeof(float));
	return router;
}

static inline void
fold_in(float *position, int coordinate, float value)
{
	position[coordinate % MOST_COORDINATES] += murmurhash32(coordinate) & 1 ? value : -value;
}

/* Scaled links depend on the angle between two vectors, and on the ratio of their lengths. */
void
finger_router_aim(FingerRouter *router, const FingerVector *vector)
{
	const FingerSpace *space = router->space;
	const FingerPoint *point = &router->point;
	float *position = router->position;
	int width = router->centres->width;
	double factor = 1 / router->centres->unit;
	double length;

	memset(position, 0, width * sizeof(float));
	if (space->precision == FINGER_BIT)
	{
		for (int i = 0; i < TYPEALIGN(8, space->dims); i++)
			if (((const uint8 *) (vector + 1))[i / 8] & 0x80 >> i % 8)
				fold_in(position, i, 1);
		return;
	}

	finger_point_load(space, &router->point, vector);
	length = point->norm * factor;
	if (finger_links_are_scaled(space))
		factor = length > 0 ? 1 / point->norm : 0;
	else if (length > USUAL_LENGTH)
		factor = USUAL_LENGTH * (1 + log(length / USUAL_LENGTH)) / point->norm;

	if (space->dims <= MOST_COORDINATES)
		finger_rescale(point->centred, factor, position, space->width);
	else
		for (int i = 0; i < space->dims; i++)
			fold_in(position, i, (float) (point->centred[i] * factor));
	if (finger_links_are_scaled(space))
		position[width - 1] = (float) log(length + 1e-6);
}

void
finger_router_measure(FingerRouter *router, bool to_pieces)
{
	const FingerCentres *centres = router->centres;

	CHECK_FOR_INTERRUPTS();
	router->choices = to_pieces ? centres->pieces : centres->count;
	for (int i = 0; i < router->choices; i++)
		router->distances[i] = INFINITY;
	for (int i = 0; i < centres->count; i++)
	{
		const FingerPosition *centre = finger_position_at(centres, i);
		float *least = &router->distances[to_pieces ? centre->piece : i];
		float distance = finger_kernel->l2_int16(router->position, centre->coordinates,
												 centre->scale, centres->width);

		*least = Min(*least, distance);
	}
}

int
finger_router_take(FingerRouter *router, float *distance)
{
	int nearest = -1;

	*distance = INFINITY;
	for (int i = 0; i < router->choices; i++)
		if (router->distances[i] < *distance)
		{
			nearest = i;
			*distance = router->distances[i];
		}
	if (nearest >= 0)
		router->distances[nearest] = INFINITY;
	return nearest;
}
