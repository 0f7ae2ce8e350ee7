/*
 * curve.h
 *	  The recall that an index has at each look-ahead.
 */
#ifndef FINGER_CURVE_H
#define FINGER_CURVE_H

#include <stdbool.h>
#include <stddef.h>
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

/* How far a search looks ahead: by a fixed number, or by windows that were read off a curve. */
typedef struct FingerLookahead
{
	int ef_search; /* 0 for the windows */
	double windows[FINGER_CURVE_LIMITS];
} FingerLookahead;

/* How many of the nearest nodes a search must be sure of, to give this many rows. */
extern size_t finger_lookahead_window(const FingerLookahead *lookahead, size_t rows);

/* What to report as the ef_search of a scan for this many rows. */
extern int finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows);

/* The window to descend with, on the way to this one. */
extern size_t finger_lookahead_first_window(const FingerLookahead *lookahead, size_t window);

/* The least number of nodes to look ahead before saying that no more rows are near enough. */
extern size_t finger_lookahead_careful(const FingerLookahead *lookahead);

#endif /* FINGER_CURVE_H */
