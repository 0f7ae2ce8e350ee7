/*
 * curve.h
 *	  The recall that an index has at each look-ahead.
 */
#ifndef FINGER_CURVE_H
#define FINGER_CURVE_H

#include <stdint.h>

#define FINGER_CURVE_LIMITS 3
#define FINGER_CURVE_STEPS 24

/* This is part of the page format.  All zeros is no curve. */
typedef struct FingerCurve
{
	uint32_t slots; /* of the index when it was measured */
	uint32_t reserved[3];
	uint16_t recall[FINGER_CURVE_LIMITS][FINGER_CURVE_STEPS];
} FingerCurve;

#endif /* FINGER_CURVE_H */
